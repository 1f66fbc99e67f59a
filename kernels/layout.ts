// engine/models/learning/trees/layout.ts has the same constants.

/** An entry packs a row's number above the times that it was drawn. */
export const DRAW_BITS: u32 = 3;
export const DRAWS: u32 = 7;

/** The cells of one feature's histogram. It is longer than 256, so that the busy low bins of features share no cache lines. */
export const SLOT: usize = 261;

/** A residual and a weight as doubles, and a 32-bit count of rows. It is padded, so that none spans two cache lines. */
export const RESIDUAL_CELL: usize = 32;

/** 0 if a row goes left under `rule`, and 1 if right. Without a branch, which would be guessed wrongly half the time. */
export function sideOf(rule: i32, row: usize): u32 {
  const bin = i32(load<u8>(row + (rule >>> 16)));
  return u32((bin - ((rule >> 8) & 1)) | ((rule & 255) - bin)) >> 31;
}
