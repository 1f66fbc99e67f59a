import type { BinnedRows } from '../features/binning.js';
import { countClasses, rowOf, sumResiduals } from './row-passes.js';

/** What a tree sums over rows, and what makes a set of rows good. The first of the sums is always the row count. */
export interface Criterion {
  /** Sums in each bin. */
  readonly width: number;
  readonly data: BinnedRows;
  /** The same criterion on `data`, which has the rows of `entries` in their order. */
  narrowed(data: BinnedRows, entries: Int32Array): Criterion;
  /** Writes the rows' histograms of `features`. That of feature f begins at `starts[f]`. */
  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void;
  /** A split gains the merit of its two sides, less that of the whole. */
  merit(sums: Float64Array): number;
  /** Whether the sums alone show that no split can gain. */
  isPure(sums: Float64Array): boolean;
}

/** Gini impurity. The sums are the row count and then the count of each class. */
export class ClassCounts implements Criterion {
  readonly width: number;

  /** A row's class is the last of its bins. */
  constructor(
    readonly data: BinnedRows,
    private readonly classCount: number,
  ) {
    this.width = classCount + 1;
  }

  narrowed(data: BinnedRows): Criterion {
    return new ClassCounts(data, this.classCount);
  }

  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void {
    countClasses(this.data, this.classCount, entries, features, starts, histograms);
  }

  merit(sums: Float64Array): number {
    let squares = 0;
    for (let at = 1; at < sums.length; at++) squares += sums[at]! * sums[at]!;
    return squares / sums[0]!;
  }

  isPure(sums: Float64Array): boolean {
    return sums.includes(sums[0]!, 1);
  }
}

/** Squared error, or a Newton step on any loss. The sums are the row count, the residual and its weight. */
export class Residuals implements Criterion {
  readonly width = 3;

  /** `residuals` holds a residual and a weight for each row. `penalty` is added to every set's weight. */
  constructor(
    readonly data: BinnedRows,
    private readonly residuals: Float64Array,
    private readonly penalty: number,
  ) {}

  narrowed(data: BinnedRows, entries: Int32Array): Criterion {
    const residuals = new Float64Array(2 * entries.length);
    for (let index = 0; index < entries.length; index++) {
      const from = 2 * rowOf(entries[index]!);
      residuals[2 * index] = this.residuals[from]!;
      residuals[2 * index + 1] = this.residuals[from + 1]!;
    }
    return new Residuals(data, residuals, this.penalty);
  }

  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void {
    sumResiduals(this.data, this.residuals, entries, features, starts, histograms);
  }

  merit(sums: Float64Array): number {
    return (sums[1]! * sums[1]!) / (sums[2]! + this.penalty);
  }

  isPure(): boolean {
    return false;
  }
}
