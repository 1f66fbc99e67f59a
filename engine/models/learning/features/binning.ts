import type { NumberFeature, PreparedFeature } from '../trained-model.js';
import type { BinnedRows } from './binned-rows.js';

/** Bin 0 is for missing numbers, and a byte holds the other 255. */
export const MOST_CUTS = 254;

export type Cuts = Pick<NumberFeature, 'cuts' | 'missingBin'>;

/** Writes the bins of `values` into a column of `target`. NaN and the infinities count as missing. */
export function binNumbers(values: Float32Array, { cuts, missingBin }: Cuts, target: BinnedRows, column: number): void {
  const { bins, stride } = target;
  // Padded to a power of two, so that the search needs no branch that depends on the value.
  const size = 1 << (32 - Math.clz32(cuts.length));
  const padded = new Float32Array(size).fill(Infinity);
  padded.set(cuts);
  for (let row = 0, at = column; row < values.length; row++, at += stride) {
    const value = values[row]!;
    let below = 0;
    for (let step = size >> 1; step > 0; step >>= 1) below += step & -Number(padded[below + step - 1]! <= value);
    bins[at] = value - value === 0 ? below + 1 : missingBin;
  }
}

/** The bin of each value, as an array of its own. */
export function binsOf(values: Float32Array, cuts: Cuts): Uint8Array {
  const bins = new Uint8Array(values.length);
  binNumbers(values, cuts, { bins, rows: values.length, stride: 1 }, 0);
  return bins;
}

export function writeBins(bins: Float32Array, target: BinnedRows, column: number): void {
  const { bins: all, stride } = target;
  for (let row = 0, at = column; row < bins.length; row++, at += stride) all[at] = bins[row]!;
}

/** What `featureReader` read, with the cuts of the columns that are numbers. */
export interface FeatureColumns {
  columns: Float32Array[];
  cuts: (Cuts | undefined)[];
}

export function featureColumns(features: PreparedFeature[], columns: Float32Array[]): FeatureColumns {
  return { columns, cuts: features.map((feature) => (feature.kind === 'number' ? feature : undefined)) };
}

export function binColumns({ columns, cuts }: FeatureColumns): BinnedRows {
  const rows = columns[0]!.length;
  const target = { bins: new Uint8Array(rows * cuts.length), rows, stride: cuts.length };
  cuts.forEach((numberCuts, column) => {
    if (numberCuts) binNumbers(columns[column]!, numberCuts, target, column);
    else writeBins(columns[column]!, target, column);
  });
  return target;
}
