import type { Criterion } from './criteria.js';
import { makeRule } from './tree.js';

/** Gains below this share of a node's merit are rounding errors. */
const LEAST_GAIN = 1e-12;

/** Keeps the best split of one node among the histograms that it is shown. */
export class SplitFinder {
  rule: number | undefined;
  /** The sums of the best split's left side. */
  readonly bestLeft: Float64Array;
  private readonly left: Float64Array;
  private readonly right: Float64Array;
  private total: Float64Array;
  private bestMerit = 0;

  constructor(
    private readonly criterion: Criterion,
    private readonly minLeafRows: number,
  ) {
    this.bestLeft = new Float64Array(criterion.width);
    this.left = this.bestLeft.slice();
    this.right = this.bestLeft.slice();
    this.total = this.bestLeft.slice();
  }

  begin(total: Float64Array): void {
    this.total = total;
    this.rule = undefined;
    this.bestMerit = this.criterion.merit(total) * (1 + LEAST_GAIN);
  }

  consider(feature: number, histograms: Float64Array, start: number, binCount: number): void {
    this.sweep(feature, histograms, start, binCount, 0);
    if (histograms[start]! > 0) this.sweep(feature, histograms, start, binCount, 1);
  }

  private sweep(feature: number, histograms: Float64Array, start: number, binCount: number, lowest: number): void {
    const { criterion, left, right, total, minLeafRows } = this;
    const { width } = criterion;
    for (let offset = 0; offset < width; offset++) left[offset] = 0;
    let previous = 0;
    for (let bin = lowest, at = start + lowest * width; bin < binCount; bin++, at += width) {
      if (histograms[at] === 0) continue;
      if (total[0]! - left[0]! < minLeafRows) return;
      if (left[0]! >= minLeafRows) {
        for (let offset = 0; offset < width; offset++) right[offset] = total[offset]! - left[offset]!;
        const merit = criterion.merit(left) + criterion.merit(right);
        if (merit > this.bestMerit) {
          this.bestMerit = merit;
          for (let offset = 0; offset < width; offset++) this.bestLeft[offset] = left[offset]!;
          // Where no training row lacked the value, a row that does follows the majority.
          const missingGoesRight = histograms[start] === 0 ? right[0]! > left[0]! : lowest === 1;
          const highest = previous === 0 ? 0 : (previous + bin - 1) >> 1;
          this.rule = makeRule(feature, Number(missingGoesRight), highest);
        }
      }
      for (let offset = 0; offset < width; offset++) left[offset]! += histograms[at + offset]!;
      previous = bin;
    }
  }
}
