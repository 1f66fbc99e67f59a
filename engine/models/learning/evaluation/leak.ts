import { countCodes, indexOfLargest, range, sum } from '../columns/arrays.js';
import type { BinnedRows } from '../features/binned-rows.js';
import type { Leak } from '../report.js';
import type { TrainingSet } from '../trees/grower.js';

const LEAK_FROM = 0.9;
/** With fewer held-out rows off the constant guess, a feature could get them all right by luck. */
const LEAST_EVIDENCE = 5;
const MOST_ROWS = 100_000;

/** The commonest class or the mean in each bin of one feature. An empty bin takes its nearest neighbour's. */
function guessByBin({ bins, rows, stride, labels }: TrainingSet, feature: number): Float64Array {
  const { values, classCount } = labels;
  const width = classCount || 1;
  const counts = new Int32Array(256);
  const sums = new Float64Array(256 * width);
  for (let row = 0, end = Math.min(rows, MOST_ROWS); row < end; row++) {
    const bin = bins[row * stride + feature]!;
    counts[bin]!++;
    if (classCount > 0) sums[bin * width + values[row]!]!++;
    else sums[bin]! += values[row]!;
  }
  const filled = range(256).filter((bin) => counts[bin]! > 0);
  let nearest = 0;
  return Float64Array.from(range(256), (wanted) => {
    while (nearest + 1 < filled.length && filled[nearest + 1]! - wanted < wanted - filled[nearest]!) nearest++;
    const bin = filled[nearest]!;
    return classCount > 0 ? indexOfLargest(sums.subarray(bin * width, (bin + 1) * width)) : sums[bin]! / counts[bin]!;
  });
}

/** The features that each remove nearly all the held-out error of the best constant guess, the strongest first. */
export function findLeaks({
  set,
  test,
  features,
}: {
  set: TrainingSet;
  test: { data: BinnedRows; truth: Float64Array };
  features: { name: string }[];
}): Leak[] {
  const { classCount } = set.labels;
  const { bins, stride } = test.data;
  const truth = test.truth.subarray(0, MOST_ROWS);
  const errorOf = (guesses: Float64Array, feature: number): number => {
    let error = 0;
    for (let row = 0; row < truth.length; row++) {
      const miss = Math.abs(guesses[bins[row * stride + feature]!]! - truth[row]!);
      error += classCount > 0 ? Math.min(1, miss) : miss;
    }
    return error;
  };
  const constant =
    classCount > 0 ? indexOfLargest(countCodes(truth, classCount)) : truth.toSorted()[truth.length >> 1]!;
  if (sum(truth.map((value) => Number(value !== constant))) < LEAST_EVIDENCE) return [];
  const constantError = errorOf(new Float64Array(256).fill(constant), 0);
  return features
    .map(({ name }, at) => ({ feature: name, errorRemoved: 1 - errorOf(guessByBin(set, at), at) / constantError }))
    .filter(({ errorRemoved }) => errorRemoved >= LEAK_FROM)
    .sort((a, b) => b.errorRemoved - a.errorRemoved);
}
