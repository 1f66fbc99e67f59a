// Parquet's encodings of text. `values` are spans, as in fields.ts. These loops read and write up to 15 bytes too many.
import { copyBytes } from './bytes';

/** If nearly all of a column's first values differ, it is not worth a dictionary. */
const TRIAL_VALUES: usize = 2048;
const TRIAL_REPEATS: usize = 32;

const FIRST_FACTOR: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
const SECOND_FACTOR: u64 = (u64(0xc2b2ae3d) << 32) | 0x27d4eb4f;

/** Up to 16 bytes from `start`, with zeros from `end` on. */
function bytesOf(start: usize, end: usize): v128 {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(start), i8x16.lt_u(lanes, i8x16.splat(u8(min<usize>(end - start, 16)))));
}

function mix(hash: u64, bytes: v128): u64 {
  const low = (hash ^ i64x2.extract_lane(bytes, 0)) * FIRST_FACTOR;
  return (rotl<u64>(low, 29) ^ i64x2.extract_lane(bytes, 1)) * SECOND_FACTOR;
}

/** Negative, zero or positive, by the order of the bytes of two spans. */
export function compare(a: usize, b: usize): i32 {
  const first: usize = load<u32>(a);
  const second: usize = load<u32>(b);
  const firstLength = load<u32>(a, 4) - first;
  const secondLength = load<u32>(b, 4) - second;
  const shared = min(firstLength, secondLength);
  for (let offset: usize = 0; offset < shared; offset += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(first + offset), v128.load(second + offset)));
    if (differing == 0) continue;
    const at = offset + ctz(differing);
    if (at >= shared) break;
    return i32(load<u8>(first + at)) - i32(load<u8>(second + at));
  }
  return i32(firstLength) - i32(secondLength);
}

/**
 * Gives each value a 16-bit code, and writes the span of each code to `entries` and its first 16 bytes to `heads`. Gives
 * the number of codes, or 0 if it would pass `limit`. `slots` are 2 ** `slotBits` zeros of 16 bits, and more than `limit`.
 */
export function numberValues(
  values: usize,
  count: usize,
  limit: usize,
  slots: usize,
  slotBits: u32,
  entries: usize,
  heads: usize,
  codes: usize,
): usize {
  const lastSlot: usize = (1 << slotBits) - 1;
  let size: usize = 0;
  for (let index: usize = 0; index < count; index++) {
    const value = values + 8 * index;
    const start: usize = load<u32>(value);
    const end: usize = load<u32>(value, 4);
    const head = bytesOf(start, end);
    let hash = mix(end - start, head);
    for (let at = start + 16; at < end; at += 16) hash = mix(hash, bytesOf(at, end));

    let slot = usize(hash >> (64 - slotBits));
    let code: usize;
    for (; ; slot = (slot + 1) & lastSlot) {
      code = load<u16>(slots + 2 * slot);
      if (code == 0) {
        if (size == limit || (size == TRIAL_VALUES && index < TRIAL_VALUES + TRIAL_REPEATS)) return 0;
        code = size++;
        store<u16>(slots + 2 * slot, size);
        store<u64>(entries + 8 * code, load<u64>(value));
        v128.store(heads + 16 * code, head);
        break;
      }
      const entry = entries + 8 * --code;
      if (v128.any_true(v128.xor(head, v128.load(heads + 16 * code)))) continue;
      if (load<u32>(entry, 4) - load<u32>(entry) == end - start && (end - start <= 16 || compare(entry, value) == 0))
        break;
    }
    store<u16>(codes + 2 * index, code);
  }
  return size;
}

/** The index of the least of at least one value, or with `sign` -1 of the greatest. */
export function findExtreme(values: usize, count: usize, sign: i32): usize {
  let best: usize = 0;
  for (let index: usize = 1; index < count; index++)
    if (sign * compare(values + 8 * index, values + 8 * best) < 0) best = index;
  return best;
}

/** Writes each value after its length, and gives the number of bytes. */
export function writePlain(values: usize, count: usize, target: usize): usize {
  let to = target;
  for (let index: usize = 0; index < count; index++) {
    const start: usize = load<u32>(values + 8 * index);
    const length = load<u32>(values + 8 * index, 4) - start;
    store<u32>(to, length);
    to = copyBytes(start, length, to + 4);
  }
  return to - target;
}

/** Packs 16-bit codes into `width` bits each, lowest bit first. */
export function packCodes(codes: usize, count: usize, width: u32, target: usize): void {
  let bits: u64 = 0;
  let filled: u32 = 0;
  for (let index: usize = 0; index < count; index++) {
    bits |= u64(load<u16>(codes + 2 * index)) << filled;
    filled += width;
    store<u64>(target, bits);
    target += filled >> 3;
    bits >>= filled & ~7;
    filled &= 7;
  }
}
