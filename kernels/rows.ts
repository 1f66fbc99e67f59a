import { DRAW_BITS, DRAWS, sideOf } from './layout';

/** The bins of four entries, as the bytes of a number. */
function fourBins(first: usize, stride: usize, entries: usize): u32 {
  return (
    u32(load<u8>(first + (load<u32>(entries) >> DRAW_BITS) * stride)) |
    (u32(load<u8>(first + (load<u32>(entries, 4) >> DRAW_BITS) * stride)) << 8) |
    (u32(load<u8>(first + (load<u32>(entries, 8) >> DRAW_BITS) * stride)) << 16) |
    (u32(load<u8>(first + (load<u32>(entries, 12) >> DRAW_BITS) * stride)) << 24)
  );
}

/** A bit for each of 16 entries, which is set if it goes left. */
function leftsOf(bins: usize, stride: usize, entries: usize, rule: i32): u32 {
  const first = bins + (rule >>> 16);
  const found = i32x4(
    inline.always(fourBins(first, stride, entries)),
    inline.always(fourBins(first, stride, entries + 16)),
    inline.always(fourBins(first, stride, entries + 32)),
    inline.always(fourBins(first, stride, entries + 48)),
  );
  const isInRange = v128.and(
    i8x16.ge_u(found, i8x16.splat(u8((rule >> 8) & 1))),
    i8x16.le_u(found, i8x16.splat(u8(rule))),
  );
  return i8x16.bitmask(isInRange);
}

/** For each choice among four entries, the shuffle that moves the chosen ones to the front. */
function writeShuffles(target: usize): void {
  for (let chosen: usize = 0; chosen < 16; chosen++) {
    let to = target + 16 * chosen;
    for (let rest = chosen; rest != 0; rest &= rest - 1, to += 4) store<u32>(to, 0x03020100 + 0x04040404 * ctz(rest));
  }
}

/** Puts the entries that go left first, and counts them. Both sides stay ascending, which memory serves fastest. */
export function partition(
  bins: usize,
  stride: usize,
  entries: usize,
  count: usize,
  rule: i32,
  spare: usize,
  scratch: usize,
): usize {
  let left = entries;
  let right = spare;
  let from = entries;
  const end = entries + 4 * count;
  if (count >= 64) {
    writeShuffles(scratch);
    while (from + 64 <= end) {
      let lefts = inline.always(leftsOf(bins, stride, from, rule));
      for (const stop = from + 64; from < stop; from += 16, lefts >>= 4) {
        const four = v128.load(from);
        v128.store(left, i8x16.swizzle(four, v128.load(scratch + 16 * (lefts & 15))));
        v128.store(right, i8x16.swizzle(four, v128.load(scratch + 16 * (~lefts & 15))));
        left += 4 * popcnt(lefts & 15);
        right += 4 * popcnt(~lefts & 15);
      }
    }
  }
  for (; from < end; from += 4) {
    const entry = load<u32>(from);
    const side = sideOf(rule, bins + (entry >> DRAW_BITS) * stride);
    store<u32>(left, entry);
    store<u32>(right, entry);
    left += 4 - 4 * side;
    right += 4 * side;
  }
  let at: usize = 0;
  for (; spare + at + 16 <= right; at += 16) v128.store(left + at, v128.load(spare + at));
  for (; spare + at < right; at += 4) store<u32>(left + at, load<u32>(spare + at));
  return (left - entries) >> 2;
}

/** Copies the rows of `entries` side by side. It reads and writes up to 15 bytes beyond the last. */
export function gatherRows(source: usize, stride: usize, entries: usize, count: usize, target: usize): void {
  for (let at: usize = 0; at < count; at++) {
    const row = source + (load<u32>(entries + 4 * at) >> DRAW_BITS) * stride;
    for (let offset: usize = 0; offset < stride; offset += 16)
      v128.store(target + at * stride + offset, v128.load(row + offset));
  }
}

/** Makes `entries` name the rows that were gathered from them. */
export function renumber(entries: usize, count: usize): void {
  for (let at: usize = 0; at < count; at++)
    store<u32>(entries + 4 * at, (u32(at) << DRAW_BITS) | (load<u32>(entries + 4 * at) & DRAWS));
}

/** Writes each entry's leaf at its row in `leaves`: `left`, or the next node if `rule` sends it right by its bin in `column`. */
export function markLeaves(column: usize, entries: usize, count: usize, rule: i32, left: u32, leaves: usize): void {
  for (let at: usize = 0; at < count; at++) {
    const row = load<u32>(entries + 4 * at) >> DRAW_BITS;
    store<u32>(leaves + 4 * row, left + sideOf(rule, column + row));
  }
}
