// A pass makes the histograms of several features. Rows are fetched a block at a time before any is counted: a write whose
// address depends on a fetch would make the next fetch wait, one cache miss after another.
import { DRAW_BITS, DRAWS, RESIDUAL_CELL, SLOT } from './layout';

const BLOCK: usize = 256;
/** The lane of a fetched row that has its class. */
const CLASS_LANE: usize = 8;

/** Writes 16 bytes for each entry: its row's bins of `columns`, which are 16 numbers, with -1 for none. */
function fetch(bins: usize, stride: usize, entries: usize, count: usize, columns: usize, fetched: usize): void {
  let isFirst = true;
  for (let offset: usize = 0; offset < stride; offset += 16) {
    const start = i16x8.splat(i16(offset));
    const lanes = i8x16.narrow_i16x8_s(i16x8.sub(v128.load(columns), start), i16x8.sub(v128.load(columns, 16), start));
    if (!v128.any_true(i8x16.lt_u(lanes, i8x16.splat(16)))) continue;
    const kept = i8x16.splat(isFirst ? 0 : -1);
    for (let at: usize = 0; at < count; at++) {
      const row = v128.load(bins + offset + (load<u32>(entries + 4 * at) >> DRAW_BITS) * stride);
      v128.store(fetched + 16 * at, v128.or(v128.and(v128.load(fetched + 16 * at), kept), i8x16.swizzle(row, lanes)));
    }
    isFirst = false;
  }
}

function addCount(cell: usize, draws: u32): void {
  store<u32>(cell, load<u32>(cell) + draws);
}

/** Adds each entry's draws to its class's count in its bins. A cell of `cellBytes` has a count for each class. */
export function countClasses(
  bins: usize,
  stride: usize,
  entries: usize,
  count: usize,
  columns: usize,
  cellBytes: usize,
  histograms: usize,
  scratch: usize,
): void {
  const slot = SLOT * cellBytes;
  for (let start: usize = 0; start < count; start += BLOCK) {
    const rows = min(BLOCK, count - start);
    const block = entries + 4 * start;
    fetch(bins, stride, block, rows, columns, scratch);
    for (let at: usize = 0; at < rows; at++) {
      const low = load<u32>(scratch + 16 * at);
      const high = load<u32>(scratch + 16 * at, 4);
      const draws = load<u32>(block + 4 * at) & DRAWS;
      const first = histograms + 4 * usize(load<u8>(scratch + 16 * at, CLASS_LANE));
      addCount(first + (low & 255) * cellBytes, draws);
      addCount(first + slot + ((low >> 8) & 255) * cellBytes, draws);
      addCount(first + 2 * slot + ((low >> 16) & 255) * cellBytes, draws);
      addCount(first + 3 * slot + (low >> 24) * cellBytes, draws);
      addCount(first + 4 * slot + (high & 255) * cellBytes, draws);
      addCount(first + 5 * slot + ((high >> 8) & 255) * cellBytes, draws);
      addCount(first + 6 * slot + ((high >> 16) & 255) * cellBytes, draws);
      addCount(first + 7 * slot + (high >> 24) * cellBytes, draws);
    }
  }
}

function addAmounts(cell: usize, amounts: v128, draws: u32): void {
  v128.store(cell, f64x2.add(v128.load(cell), amounts));
  store<u32>(cell, load<u32>(cell, 16) + draws, 16);
}

/** For the four features whose bins are the bytes of `bins`. */
function addToFour(histograms: usize, bins: u32, amounts: v128, draws: u32): void {
  addAmounts(histograms + (bins & 255) * RESIDUAL_CELL, amounts, draws);
  addAmounts(histograms + (SLOT + ((bins >> 8) & 255)) * RESIDUAL_CELL, amounts, draws);
  addAmounts(histograms + (2 * SLOT + ((bins >> 16) & 255)) * RESIDUAL_CELL, amounts, draws);
  addAmounts(histograms + (3 * SLOT + (bins >> 24)) * RESIDUAL_CELL, amounts, draws);
}

/** Adds each entry's residual, weight and draws to its bins of up to 16 `features`. `residuals` has the first two for each row. */
export function sumResiduals(
  bins: usize,
  stride: usize,
  entries: usize,
  count: usize,
  columns: usize,
  features: usize,
  residuals: usize,
  histograms: usize,
  scratch: usize,
): void {
  const weighted = scratch + 16 * BLOCK;
  const four = 4 * SLOT * RESIDUAL_CELL;
  // Columns that lie side by side need no shuffle. The bytes after them go to histograms that no one reads.
  const first = usize(load<i16>(columns));
  let areAdjacent = true;
  for (let at: usize = 1; at < features; at++)
    areAdjacent = areAdjacent && usize(load<i16>(columns + 2 * at)) == first + at;
  for (let start: usize = 0; start < count; start += BLOCK) {
    const rows = min(BLOCK, count - start);
    const block = entries + 4 * start;
    if (!areAdjacent) fetch(bins, stride, block, rows, columns, scratch);
    for (let at: usize = 0; at < rows; at++) {
      const entry = load<u32>(block + 4 * at);
      if (areAdjacent) v128.store(scratch + 16 * at, v128.load(bins + first + (entry >> DRAW_BITS) * stride));
      const draws = f64x2.convert_low_i32x4_s(i32x4.splat(entry & DRAWS));
      v128.store(weighted + 16 * at, f64x2.mul(draws, v128.load(residuals + 16 * (entry >> DRAW_BITS))));
    }
    for (let at: usize = 0; at < rows; at++) {
      const low = load<u64>(scratch + 16 * at);
      const high = load<u64>(scratch + 16 * at, 8);
      const draws = load<u32>(block + 4 * at) & DRAWS;
      const amounts = v128.load(weighted + 16 * at);
      inline.always(addToFour(histograms, u32(low), amounts, draws));
      if (features > 4) inline.always(addToFour(histograms + four, u32(low >> 32), amounts, draws));
      if (features > 8) inline.always(addToFour(histograms + 2 * four, u32(high), amounts, draws));
      if (features > 12) inline.always(addToFour(histograms + 3 * four, u32(high >> 32), amounts, draws));
    }
  }
}

/** Takes one feature's histogram from another. */
export function subtractResiduals(from: usize, taken: usize, binCount: usize): void {
  for (let at: usize = 0; at < binCount * RESIDUAL_CELL; at += RESIDUAL_CELL) {
    v128.store(from + at, f64x2.sub(v128.load(from + at), v128.load(taken + at)));
    store<u32>(from + at, load<u32>(from + at, 16) - load<u32>(taken + at, 16), 16);
  }
}

/** Sets `bytes` to zero, and up to 15 after them. JavaScript would fill shared memory one element at a time. */
export function clear(start: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(start + at, f64x2.splat(0));
}

/**
 * Sums the residuals and weights of two classes over all rows, which is where the trees of both begin. A cell has the
 * first's and then the second's. Rows are not counted, since their counts are the same in every round.
 */
export function sumRootResiduals(
  bins: usize,
  stride: usize,
  rows: usize,
  features: usize,
  first: usize,
  second: usize,
  histograms: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const ofFirst = v128.load(first + 16 * row);
    const ofSecond = v128.load(second + 16 * row);
    for (let feature: usize = 0; feature < features; feature += 4) {
      const four = load<u32>(bins + row * stride + feature);
      const slots = histograms + feature * SLOT * RESIDUAL_CELL;
      addBoth(slots + (four & 255) * RESIDUAL_CELL, ofFirst, ofSecond);
      addBoth(slots + (SLOT + ((four >> 8) & 255)) * RESIDUAL_CELL, ofFirst, ofSecond);
      addBoth(slots + (2 * SLOT + ((four >> 16) & 255)) * RESIDUAL_CELL, ofFirst, ofSecond);
      addBoth(slots + (3 * SLOT + (four >> 24)) * RESIDUAL_CELL, ofFirst, ofSecond);
    }
  }
}

function addBoth(cell: usize, first: v128, second: v128): void {
  v128.store(cell, f64x2.add(v128.load(cell), first));
  v128.store(cell, f64x2.add(v128.load(cell, 16), second), 16);
}
