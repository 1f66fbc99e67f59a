// A pass makes the histograms of eight features. Rows are fetched a block at a time before any is counted: a write whose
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

function addAmounts(cell: usize, amounts: v128, draws: f64): void {
  v128.store(cell, f64x2.add(v128.load(cell), amounts));
  store<f64>(cell, load<f64>(cell, 16) + draws, 16);
}

/** Adds each entry's residual, weight and draws to its bins. `residuals` has the first two for each row. */
export function sumResiduals(
  bins: usize,
  stride: usize,
  entries: usize,
  count: usize,
  columns: usize,
  residuals: usize,
  histograms: usize,
  scratch: usize,
): void {
  const weighted = scratch + 16 * BLOCK;
  for (let start: usize = 0; start < count; start += BLOCK) {
    const rows = min(BLOCK, count - start);
    const block = entries + 4 * start;
    fetch(bins, stride, block, rows, columns, scratch);
    for (let at: usize = 0; at < rows; at++) {
      const entry = load<u32>(block + 4 * at);
      const draws = f64(i32(entry & DRAWS));
      v128.store(weighted + 16 * at, f64x2.mul(f64x2.splat(draws), v128.load(residuals + 16 * (entry >> DRAW_BITS))));
      store<f64>(scratch + 16 * at, draws, 8);
    }
    for (let at: usize = 0; at < rows; at++) {
      const low = load<u32>(scratch + 16 * at);
      const high = load<u32>(scratch + 16 * at, 4);
      const draws = load<f64>(scratch + 16 * at, 8);
      const amounts = v128.load(weighted + 16 * at);
      addAmounts(histograms + (low & 255) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (SLOT + ((low >> 8) & 255)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (2 * SLOT + ((low >> 16) & 255)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (3 * SLOT + (low >> 24)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (4 * SLOT + (high & 255)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (5 * SLOT + ((high >> 8) & 255)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (6 * SLOT + ((high >> 16) & 255)) * RESIDUAL_CELL, amounts, draws);
      addAmounts(histograms + (7 * SLOT + (high >> 24)) * RESIDUAL_CELL, amounts, draws);
    }
  }
}

/** Takes one feature's histogram from another. It may also change the cell after the last, which no one reads. */
export function subtractResiduals(from: usize, taken: usize, binCount: usize): void {
  for (let at: usize = 0; at < binCount * RESIDUAL_CELL; at += 16)
    v128.store(from + at, f64x2.sub(v128.load(from + at), v128.load(taken + at)));
}

/** Sets `bytes` to zero, and up to 15 after them. JavaScript would fill shared memory one element at a time. */
export function clear(start: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(start + at, f64x2.splat(0));
}
