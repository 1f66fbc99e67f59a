import type { Workspace } from '../../../platform/kernels/workspace.js';
import type { BinnedRows } from '../features/binned-rows.js';
import { RESIDUAL_CELL } from './layout.js';

/** What a kernel needs for one pass over a node's rows. All are addresses, but for the two counts. */
export interface Pass {
  entries: number;
  count: number;
  columns: number;
  features: number;
  histograms: number;
  scratch: number;
}

/** What a kernel needs to try the cuts of one feature. See kernels/splits.ts. */
export interface Sweep {
  total: number;
  minLeafRows: number;
  best: number;
  scratch: number;
}

/** What a tree sums over rows, and what makes a set of rows good. The first of the sums is always the row count. */
export interface Criterion {
  /** The number of sums. */
  readonly width: number;
  /** The size of one bin of a histogram. */
  readonly cellBytes: number;
  /** How many features one pass can take. */
  readonly passFeatures: number;
  /** Whether it needs a row's class, which is the last of its bins. */
  readonly readsClass: boolean;
  readonly data: BinnedRows;
  /** The same criterion on `data`, which has the rows of `entries` in their order. */
  narrowed(data: BinnedRows, entries: Int32Array): Criterion;
  accumulate(pass: Pass): void;
  /** The sums of all bins of one histogram. */
  totalOf(histogram: number, binCount: number): Float64Array;
  /** Gives whether it found a better split. */
  sweep(histogram: number, binCount: number, lowest: number, sweep: Sweep): boolean;
  /** A split gains the merit of its two sides, less that of the whole. */
  merit(sums: Float64Array): number;
  /** Whether the sums alone show that no split can gain. */
  isPure(sums: Float64Array): boolean;
}

export const classCellBytes = (classCount: number): number => 16 * Math.ceil(classCount / 4);

/** Gini impurity. The sums are the row count and then the count of each class. */
export class ClassCounts implements Criterion {
  readonly width: number;
  readonly cellBytes: number;
  readonly passFeatures = 8;
  readonly readsClass = true;

  constructor(
    private readonly workspace: Workspace,
    readonly data: BinnedRows,
    private readonly classCount: number,
  ) {
    this.width = classCount + 1;
    this.cellBytes = classCellBytes(classCount);
  }

  narrowed(data: BinnedRows): Criterion {
    return new ClassCounts(this.workspace, data, this.classCount);
  }

  accumulate({ entries, count, columns, histograms, scratch }: Pass): void {
    const { bins, stride } = this.data;
    this.workspace.kernels.countClasses(
      bins.byteOffset,
      stride,
      entries,
      count,
      columns,
      this.cellBytes,
      histograms,
      scratch,
    );
  }

  totalOf(histogram: number, binCount: number): Float64Array {
    const lanes = this.cellBytes / 4;
    const total = new Float64Array(lanes + 1);
    new Int32Array(this.data.bins.buffer, histogram, binCount * lanes).forEach((count, at) => {
      total[0]! += count;
      total[1 + (at % lanes)]! += count;
    });
    return total.slice(0, this.width);
  }

  sweep(histogram: number, binCount: number, lowest: number, { total, minLeafRows, best, scratch }: Sweep): boolean {
    return (
      this.workspace.kernels.sweepClasses(
        histogram,
        binCount,
        lowest,
        total,
        minLeafRows,
        this.cellBytes,
        best,
        scratch,
      ) > 0
    );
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
  readonly cellBytes = RESIDUAL_CELL;
  readonly passFeatures = 16;
  readonly readsClass = false;

  /** `residuals` holds a residual and a weight for each row. `penalty` is added to every set's weight. */
  constructor(
    private readonly workspace: Workspace,
    readonly data: BinnedRows,
    private readonly residuals: Float64Array,
    private readonly penalty: number,
  ) {}

  narrowed(data: BinnedRows, entries: Int32Array): Criterion {
    const { workspace } = this;
    const residuals = workspace.take<Float64Array>(Float64Array, 2 * entries.length);
    workspace.kernels.gatherRows(
      this.residuals.byteOffset,
      16,
      entries.byteOffset,
      entries.length,
      residuals.byteOffset,
    );
    return new Residuals(workspace, data, residuals, this.penalty);
  }

  accumulate({ entries, count, columns, features, histograms, scratch }: Pass): void {
    const { bins, stride } = this.data;
    this.workspace.kernels.sumResiduals(
      bins.byteOffset,
      stride,
      entries,
      count,
      columns,
      features,
      this.residuals.byteOffset,
      histograms,
      scratch,
    );
  }

  totalOf(histogram: number, binCount: number): Float64Array {
    const total = new Float64Array(3);
    const cells = new DataView(this.data.bins.buffer, histogram);
    for (let at = 0; at < binCount * RESIDUAL_CELL; at += RESIDUAL_CELL) {
      total[0]! += cells.getUint32(at + 16, true);
      total[1]! += cells.getFloat64(at, true);
      total[2]! += cells.getFloat64(at + 8, true);
    }
    return total;
  }

  sweep(histogram: number, binCount: number, lowest: number, { total, minLeafRows, best }: Sweep): boolean {
    return (
      this.workspace.kernels.sweepResiduals(histogram, binCount, lowest, total, minLeafRows, this.penalty, best) > 0
    );
  }

  merit(sums: Float64Array): number {
    return (sums[1]! * sums[1]!) / (sums[2]! + this.penalty);
  }

  isPure(): boolean {
    return false;
  }
}
