import type { TrainingSet } from './learner.js';

/** An entry packs a row's number above the times that it was drawn. */
export const DRAW_BITS = 3;
export const MOST_DRAWS = (1 << DRAW_BITS) - 1;

/** What a tree sums over rows, and what makes a set of rows good. The first of the sums is always the row count. */
export interface Criterion {
  /** Sums in each bin. */
  readonly width: number;
  /** Adds the rows to the histograms of `features`. That of feature f begins at `starts[f]`. */
  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void;
  /** A split gains the merit of its two sides, less that of the whole. */
  merit(sums: Float64Array): number;
  /** Whether the sums alone show that no split can gain. */
  isPure(sums: Float64Array): boolean;
}

/** Gini impurity. The sums are the row count and then the count of each class. */
export class ClassCounts implements Criterion {
  readonly width: number;

  constructor(private readonly set: TrainingSet) {
    this.width = set.labels.classCount + 1;
  }

  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void {
    const { bins, stride, binCounts } = this.set;
    const { width } = this;
    let next = 0;
    // Four features a pass keeps their positions in registers.
    for (; next + 4 <= features.length; next += 4) {
      const [a, b, c, d] = [features[next]!, features[next + 1]!, features[next + 2]!, features[next + 3]!];
      const [atA, atB, atC, atD] = [starts[a]! + 1, starts[b]! + 1, starts[c]! + 1, starts[d]! + 1];
      for (let index = 0; index < entries.length; index++) {
        const row = Math.imul(entries[index]! >> DRAW_BITS, stride);
        const draws = entries[index]! & MOST_DRAWS;
        const label = bins[(row + stride - 1) | 0]!;
        histograms[(atA + label + Math.imul(bins[(row + a) | 0]!, width)) | 0]! += draws;
        histograms[(atB + label + Math.imul(bins[(row + b) | 0]!, width)) | 0]! += draws;
        histograms[(atC + label + Math.imul(bins[(row + c) | 0]!, width)) | 0]! += draws;
        histograms[(atD + label + Math.imul(bins[(row + d) | 0]!, width)) | 0]! += draws;
      }
    }
    for (; next < features.length; next++) {
      const feature = features[next]!;
      const at = starts[feature]! + 1;
      for (let index = 0; index < entries.length; index++) {
        const row = Math.imul(entries[index]! >> DRAW_BITS, stride);
        const cell = at + bins[(row + stride - 1) | 0]! + Math.imul(bins[(row + feature) | 0]!, width);
        histograms[cell | 0]! += entries[index]! & MOST_DRAWS;
      }
    }
    for (const feature of features) {
      for (let at = starts[feature]!, end = at + binCounts[feature]! * width; at < end; at += width) {
        let rows = 0;
        for (let offset = 1; offset < width; offset++) rows += histograms[at + offset]!;
        histograms[at] = rows;
      }
    }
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
    private readonly set: TrainingSet,
    private readonly residuals: Float64Array,
    private readonly penalty: number,
  ) {}

  accumulate(entries: Int32Array, features: Int32Array, starts: Int32Array, histograms: Float64Array): void {
    const { bins, stride } = this.set;
    const { residuals } = this;
    for (let index = 0; index < entries.length; index++) {
      const row = entries[index]! >> DRAW_BITS;
      const draws = entries[index]! & MOST_DRAWS;
      const residual = draws * residuals[row << 1]!;
      const weight = draws * residuals[(row << 1) | 1]!;
      const rowStart = Math.imul(row, stride);
      for (let next = 0; next < features.length; next++) {
        const feature = features[next]!;
        const at = (starts[feature]! + 3 * bins[(rowStart + feature) | 0]!) | 0;
        histograms[at]! += draws;
        histograms[(at + 1) | 0]! += residual;
        histograms[(at + 2) | 0]! += weight;
      }
    }
  }

  merit(sums: Float64Array): number {
    return (sums[1]! * sums[1]!) / (sums[2]! + this.penalty);
  }

  isPure(): boolean {
    return false;
  }
}
