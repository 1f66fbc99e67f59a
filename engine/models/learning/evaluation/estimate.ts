import { shareInterval, Z_95, type Interval } from '../../../platform/support/intervals.js';
import { countCodes, range, sum } from '../columns/arrays.js';
import type { Estimate } from '../report.js';
import type { ClassGroup } from '../trained-model.js';
import type { Guesses } from './metrics.js';
import { rankRows } from './ranking.js';

/** Student's t at 97.5%, by degrees of freedom. */
const T_95 = [NaN, 12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
const MAX_BLOCKS = T_95.length;
const MIN_BLOCKS = 3;
/** With fewer rows on one side of an AUC, their own spread is too unsteady to go by. */
const MIN_ROWS_FOR_SPREAD = 10;

/** A headline metric's value on some rows, with what its interval is computed from. */
export interface Measurement {
  score: number;
  /** How far each row moves the score. The squares add up to the score's variance. */
  influence: Float64Array;
  /** The interval is at least as wide as that of a share of this many rows. */
  maxEffectiveRows: number;
}

/** The average of measurements whose influences cover the same rows. The weights add up to 1. */
export function weightedMean(parts: Measurement[], weights: number[]): Measurement {
  const influence = new Float64Array(parts[0]!.influence.length);
  parts.forEach((part, index) => part.influence.forEach((value, row) => (influence[row]! += weights[index]! * value)));
  return {
    score: sum(parts.map(({ score }, index) => weights[index]! * score)),
    influence,
    maxEffectiveRows: 1 / sum(parts.map(({ maxEffectiveRows }, index) => weights[index]! ** 2 / maxEffectiveRows)),
  };
}

function countBelow(sorted: Float32Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** DeLong's method: each row is scored by the share of the other side's rows that it is correctly ranked against. */
function measureAuc(truth: Float64Array, guesses: Guesses, members: number[]): Measurement | undefined {
  const ranking = rankRows(truth, guesses, members);
  if (!ranking) return undefined;
  const { isInside, inside, outside, below } = ranking;
  const placements = new Float64Array(truth.length);
  for (let row = 0; row < truth.length; row++)
    placements[row] = isInside[row] ? below[row]! / outside : 1 - below[row]! / inside;
  const score = sum(placements) / truth.length;
  const influence = placements;
  for (let row = 0; row < truth.length; row++)
    influence[row] = (placements[row]! - score) / (isInside[row] ? inside : outside);
  const fewest = Math.min(inside, outside);
  return {
    score,
    influence,
    // A random ranking has the variance of a share of 3 rows for each row of the smaller side.
    maxEffectiveRows: fewest < MIN_ROWS_FOR_SPREAD || score === 1 || score === 0 ? 3 * fewest : Infinity,
  };
}

/** Measures the metric that a headline names. Undefined for an AUC of rows that all have one class. */
export function measure(
  metric: string,
  truth: Float64Array,
  guesses: Guesses,
  groups: ClassGroup[],
): Measurement | undefined {
  const rows = truth.length;
  if (metric === 'RMSE') {
    const squares = truth.map((value, row) => (guesses.chosen[row]! - value) ** 2);
    const score = Math.sqrt(sum(squares) / rows);
    const influence = squares.map((square) => (square - score ** 2) / (2 * score * rows) || 0);
    return { score, influence, maxEffectiveRows: rows };
  }
  if (metric === 'accuracy') {
    const hits = truth.map((label, row) => Number(guesses.chosen[row] === label));
    const score = sum(hits) / rows;
    return { score, influence: hits.map((hit) => (hit - score) / rows), maxEffectiveRows: rows };
  }
  const group = groups.find(({ name }) => metric === `AUC of ${name}`);
  if (group) return measureAuc(truth, guesses, group.members);
  const perClass = [...new Set(truth)].flatMap((label) => measureAuc(truth, guesses, [label]) ?? []);
  return perClass.length > 1
    ? weightedMean(
        perClass,
        perClass.map(() => 1 / perClass.length),
      )
    : undefined;
}

/** Numbers each row by which of up to ten runs of consecutive days it falls in. */
export function timeBlocks(days: Float32Array): Uint8Array {
  const distinct = new Float32Array(new Set(days)).sort();
  const blocks = Math.min(MAX_BLOCKS, distinct.length);
  return Uint8Array.from(days, (day) => Math.floor((countBelow(distinct, day) * blocks) / distinct.length));
}

/** The variance that the differences between blocks imply, widened for how few blocks there are. */
function blockVariance(influence: Float64Array, blocks: Uint8Array): number {
  const count = countCodes(blocks, MAX_BLOCKS).filter(Boolean).length;
  if (count < MIN_BLOCKS) return 0;
  const totals = range(MAX_BLOCKS).fill(0);
  influence.forEach((value, row) => (totals[blocks[row]!]! += value));
  return sum(totals.map((total) => total ** 2)) * (count / (count - 1)) * (T_95[count - 1]! / Z_95) ** 2;
}

/**
 * A score with its 95% interval. Rows of the same days tend to be right or wrong together, so with `blocks` the
 * interval also covers how much the score moves from one period to the next.
 */
export function estimate(
  metric: string,
  { score, influence, maxEffectiveRows }: Measurement,
  blocks?: Uint8Array,
): Estimate {
  const variance = Math.max(sum(influence.map((value) => value ** 2)), blocks ? blockVariance(influence, blocks) : 0);
  if (metric === 'RMSE') {
    const factor = Math.exp((Z_95 * Math.sqrt(variance)) / score || 0);
    return { score, interval: [score / factor, score * factor] satisfies Interval };
  }
  const effectiveRows = Math.min(maxEffectiveRows, (score * (1 - score)) / variance || Infinity);
  return { score, interval: shareInterval(score, effectiveRows) };
}
