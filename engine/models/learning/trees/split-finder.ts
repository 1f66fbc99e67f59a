import type { Workspace } from '../../../platform/kernels/workspace.js';
import type { Criterion, Sweep } from './criteria.js';
import { SLOT } from './layout.js';
import { makeRule } from './tree.js';

/** A pass fetches this many columns of each row. It may write to the histograms of up to seven features too many. */
const LANES = 16;
/** Gains below this share of a node's merit are rounding errors. */
const LEAST_GAIN = 1e-12;
/** The kernels keep a split's merit, lowest bin and highest bin ahead of its left side's sums. */
const SUMS_AT = 3;
export const SCRATCH_BYTES = 8192;

export const histogramBytes = (features: number, cellBytes: number): number =>
  8 * Math.ceil(features / 8) * SLOT * cellBytes;

/** Makes the histograms of a node, and keeps the best split among those that it is shown. */
export class SplitFinder {
  rule: number | undefined;
  private readonly total: Float64Array;
  private readonly best: Float64Array;
  private readonly columns: Int16Array;
  private readonly sweep: Sweep;

  constructor(
    private readonly workspace: Workspace,
    private readonly binCounts: number[],
    { width }: Criterion,
    minLeafRows: number,
    private readonly scratch: Uint8Array,
  ) {
    // Classes are padded to a multiple of four.
    this.total = workspace.take<Float64Array>(Float64Array, width + 3).fill(0);
    this.best = workspace.take<Float64Array>(Float64Array, SUMS_AT + width + 3);
    this.columns = workspace.take<Int16Array>(Int16Array, LANES);
    this.sweep = { total: this.total.byteOffset, minLeafRows, best: this.best.byteOffset, scratch: scratch.byteOffset };
  }

  /** Writes a histogram of `entries` for each of `features`, in that order. */
  accumulate(criterion: Criterion, entries: Int32Array, features: Int32Array, histograms: Uint8Array): void {
    const { cellBytes, data, passFeatures } = criterion;
    const slotBytes = SLOT * cellBytes;
    for (let slot = 0; slot < features.length; slot++)
      this.workspace.kernels.clear(
        histograms.byteOffset + slot * slotBytes,
        this.binCounts[features[slot]!]! * cellBytes,
      );
    for (let first = 0; first < features.length; first += passFeatures) {
      this.columns.fill(-1).set(features.subarray(first, first + passFeatures));
      if (criterion.readsClass) this.columns[passFeatures] = data.stride - 1;
      criterion.accumulate({
        entries: entries.byteOffset,
        count: entries.length,
        columns: this.columns.byteOffset,
        features: Math.min(passFeatures, features.length - first),
        histograms: histograms.byteOffset + first * slotBytes,
        scratch: this.scratch.byteOffset,
      });
    }
  }

  /** For histograms of residuals, of all features. */
  subtract({ cellBytes }: Criterion, from: Uint8Array, taken: Uint8Array): void {
    this.binCounts.forEach((binCount, slot) => {
      const at = slot * SLOT * cellBytes;
      this.workspace.kernels.subtractResiduals(from.byteOffset + at, taken.byteOffset + at, binCount);
    });
  }

  begin(criterion: Criterion, total: Float64Array): void {
    this.total.set(total);
    this.rule = undefined;
    this.best[0] = criterion.merit(total) * (1 + LEAST_GAIN);
  }

  consider(criterion: Criterion, features: Int32Array, histograms: Uint8Array): void {
    for (let slot = 0; slot < features.length; slot++) {
      const [feature, histogram] = [features[slot]!, histograms.byteOffset + slot * SLOT * criterion.cellBytes];
      for (let lowest = 0; lowest <= 1; lowest++) {
        if (criterion.sweep(histogram, this.binCounts[feature]!, lowest, this.sweep))
          this.rule = makeRule(feature, this.best[1]!, this.best[2]!);
      }
    }
  }

  /** The sums of the best split's left side. */
  bestLeft({ width }: Criterion): Float64Array {
    return this.best.slice(SUMS_AT, SUMS_AT + width);
  }
}
