// A sweep tries each cut of one feature's histogram. `best` has the best split so far, as doubles: its merit, the lowest
// and highest bin of its left side, and that side's sums, of which the first is its rows. `total` has the node's sums.
// With `lowest` 1, the missing values of bin 0 go right. A sweep gives whether it found a better split.
import { RESIDUAL_CELL } from './layout';

const SUMS: usize = 24;

function keep(
  best: usize,
  merit: f64,
  hasMissing: bool,
  lowest: i32,
  previous: i32,
  bin: i32,
  leftRows: f64,
  rightRows: f64,
): void {
  store<f64>(best, merit);
  // Where no training row lacked the value, a row that does follows the majority.
  store<f64>(best, hasMissing ? f64(lowest) : f64(rightRows > leftRows), 8);
  store<f64>(best, previous == 0 ? 0 : f64((previous + bin - 1) >> 1), 16);
  store<f64>(best, leftRows, SUMS);
}

/** Squared error, or a Newton step on any loss. `penalty` is added to each side's weight. */
export function sweepResiduals(
  histogram: usize,
  binCount: i32,
  lowest: i32,
  total: usize,
  minLeafRows: f64,
  penalty: f64,
  best: usize,
): bool {
  const hasMissing = load<u32>(histogram, 16) != 0;
  if (lowest == 1 && !hasMissing) return false;
  const rows = load<f64>(total);
  const amounts = v128.load(total, 8);
  const before = load<f64>(best);
  let bestMerit = before;
  let left = f64x2.splat(0);
  let leftRows: f64 = 0;
  let previous = 0;
  for (let bin = lowest; bin < binCount; bin++) {
    const cell = histogram + usize(bin) * RESIDUAL_CELL;
    const count = load<i32>(cell, 16);
    if (count == 0) continue;
    if (rows - leftRows < minLeafRows) break;
    if (leftRows >= minLeafRows) {
      const right = f64x2.sub(amounts, left);
      const residuals = v128.shuffle<f64>(left, right, 0, 2);
      const weights = f64x2.add(v128.shuffle<f64>(left, right, 1, 3), f64x2.splat(penalty));
      const merits = f64x2.div(f64x2.mul(residuals, residuals), weights);
      const merit = f64x2.extract_lane(merits, 0) + f64x2.extract_lane(merits, 1);
      if (merit > bestMerit) {
        bestMerit = merit;
        keep(best, merit, hasMissing, lowest, previous, bin, leftRows, rows - leftRows);
        v128.store(best, left, SUMS + 8);
      }
    }
    left = f64x2.add(left, v128.load(cell));
    leftRows += f64(count);
    previous = bin;
  }
  return bestMerit > before;
}

function rowsIn(cell: usize, cellBytes: usize): i32 {
  let counts = v128.load(cell);
  for (let at: usize = 16; at < cellBytes; at += 16) counts = i32x4.add(counts, v128.load(cell + at));
  counts = i32x4.add(counts, v128.shuffle<i32>(counts, counts, 2, 3, 0, 1));
  return i32x4.extract_lane(counts, 0) + i32x4.extract_lane(counts, 1);
}

/** Gini impurity. `total` and `left`, which is room for the sums, go on with zeros to as many classes as a cell has. */
export function sweepClasses(
  histogram: usize,
  binCount: i32,
  lowest: i32,
  total: usize,
  minLeafRows: f64,
  cellBytes: usize,
  best: usize,
  left: usize,
): bool {
  const hasMissing = rowsIn(histogram, cellBytes) != 0;
  if (lowest == 1 && !hasMissing) return false;
  const rows = load<f64>(total);
  const before = load<f64>(best);
  let bestMerit = before;
  let leftRows: f64 = 0;
  let previous = 0;
  for (let at: usize = 0; at < 2 * cellBytes; at += 16) v128.store(left + at, f64x2.splat(0));
  for (let bin = lowest; bin < binCount; bin++) {
    const cell = histogram + usize(bin) * cellBytes;
    const count = rowsIn(cell, cellBytes);
    if (count == 0) continue;
    if (rows - leftRows < minLeafRows) break;
    if (leftRows >= minLeafRows) {
      // The squares are whole numbers, so the order of their sum does not matter.
      let leftSquares = f64x2.splat(0);
      let rightSquares = f64x2.splat(0);
      for (let at: usize = 0; at < 2 * cellBytes; at += 16) {
        const own = v128.load(left + at);
        const other = f64x2.sub(v128.load(total + at, 8), own);
        leftSquares = f64x2.add(leftSquares, f64x2.mul(own, own));
        rightSquares = f64x2.add(rightSquares, f64x2.mul(other, other));
      }
      const squares = f64x2.add(
        v128.shuffle<f64>(leftSquares, rightSquares, 0, 2),
        v128.shuffle<f64>(leftSquares, rightSquares, 1, 3),
      );
      const merits = f64x2.div(squares, f64x2(leftRows, rows - leftRows));
      const merit = f64x2.extract_lane(merits, 0) + f64x2.extract_lane(merits, 1);
      if (merit > bestMerit) {
        bestMerit = merit;
        keep(best, merit, hasMissing, lowest, previous, bin, leftRows, rows - leftRows);
        for (let at: usize = 0; at < 2 * cellBytes; at += 16) v128.store(best + at, v128.load(left + at), SUMS + 8);
      }
    }
    for (let at: usize = 0; at < cellBytes; at += 8)
      v128.store(
        left + 2 * at,
        f64x2.add(v128.load(left + 2 * at), f64x2.convert_low_i32x4_s(v128.load64_zero(cell + at))),
      );
    leftRows += f64(count);
    previous = bin;
  }
  return bestMerit > before;
}
