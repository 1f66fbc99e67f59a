import { DRAW_BITS, DRAWS, sideOf } from './layout';

const BLOCK: usize = 512;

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
  let lefts: usize = 0;
  let rights: usize = 0;
  for (let start: usize = 0; start < count; start += BLOCK) {
    const rows = min(BLOCK, count - start);
    // All of a block is fetched before a write's address depends on any of it.
    for (let at: usize = 0; at < rows; at++) {
      const entry = load<u32>(entries + 4 * (start + at));
      store<u32>(scratch + 4 * at, (entry << 1) | sideOf(rule, bins + (entry >> DRAW_BITS) * stride));
    }
    let next = load<u32>(scratch);
    for (let at: usize = 0; at < rows; at++) {
      const sided = next;
      next = load<u32>(scratch + 4 * at, 4);
      store<u32>(entries + 4 * lefts, sided >> 1);
      store<u32>(spare + 4 * rights, sided >> 1);
      rights += sided & 1;
      lefts += ~sided & 1;
    }
  }
  for (let at: usize = 0; at < rights; at++) store<u32>(entries + 4 * (lefts + at), load<u32>(spare + 4 * at));
  return lefts;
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
