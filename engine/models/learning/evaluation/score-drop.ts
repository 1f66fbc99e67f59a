import { Z_95 } from '../../../platform/support/intervals.js';
import { sum } from '../columns/arrays.js';
import type { Estimate, Headline, NullableEstimate } from '../report.js';

/** Smaller batches are not judged. */
export const MIN_ROWS_TO_JUDGE = 100;
/** A drop too small to show in one batch may show in this many together. */
export const POOLED_BATCHES = 10;
/** Every batch is a new chance of a false alarm, so the bar is higher than the usual 2 standard errors. */
const STANDARD_ERRORS = 3;
/** With enough rows any difference is significant, so it must also matter: in points of AUC or accuracy. */
const MIN_DROP = 0.02;
/** The same for RMSE, as a share of the held-out one. */
const MIN_ERROR_RISE = 0.05;

type Batch = NullableEstimate & { rows: number };

export const isJudged = (batch: Batch): batch is Batch & Estimate =>
  batch.score !== null && batch.rows >= MIN_ROWS_TO_JUDGE;

/**
 * Whether a version does clearly worse on new rows than it did on its held-out ones: in the first of `batches`, which
 * is the newest, or else in all of them together while the newest is down too.
 */
export function isClearlyWorse(
  { headline, testRows }: { headline: Headline; testRows: number },
  batches: Batch[],
): boolean {
  const [newest] = batches;
  if (!newest || !isJudged(newest)) return false;
  const { score, interval, higherIsBetter } = headline;
  const [sign, betterEnd] = higherIsBetter ? [1, 1] : [-1, 0];
  const margin = higherIsBetter ? MIN_DROP : MIN_ERROR_RISE * score;

  const isDown = (pooled: (Batch & Estimate)[]): boolean => {
    const rows = sum(pooled.map((batch) => batch.rows));
    const drop = sum(pooled.map((batch) => batch.rows * sign * (score - batch.score))) / rows;
    // Intervals are not symmetric, so each standard error is read off the side that faces the other score.
    const error =
      Math.hypot(...pooled.map((batch) => batch.rows * (batch.interval[betterEnd]! - batch.score))) / rows / Z_95;
    const heldOutError = interval ? (score - interval[1 - betterEnd]!) / Z_95 : error * Math.sqrt(rows / testRows);
    return drop > Math.max(margin, STANDARD_ERRORS * Math.hypot(error, heldOutError));
  };
  return isDown([newest]) || (sign * (score - newest.score) > margin && isDown(batches.filter(isJudged)));
}
