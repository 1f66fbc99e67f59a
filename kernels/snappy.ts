// Snappy's block format. These loops read and write up to 15 bytes too many.
import { copyBytes } from './bytes';

/** A copy names its source by a distance of 16 bits. */
const FRAGMENT: usize = 65536;
const MAX_TABLE_BITS: u32 = 14;

function writeLiteral(from: usize, length: usize, to: usize): usize {
  if (length == 0) return to;
  if (length <= 60) store<u8>(to++, (length - 1) << 2);
  else {
    store<u8>(to, 61 << 2);
    store<u16>(to, length - 1, 1);
    to += 3;
  }
  return copyBytes(from, length, to);
}

function writeCopy(distance: usize, length: usize, to: usize): usize {
  if (length < 12 && distance < 2048) {
    store<u16>(to, 1 | ((length - 4) << 2) | ((distance >> 8) << 5) | (distance << 8));
    return to + 2;
  }
  while (length > 0) {
    const part = min<usize>(length, 64);
    store<u32>(to, 2 | ((part - 1) << 2) | (distance << 8));
    to += 3;
    length -= part;
  }
  return to;
}

function matchLength(earlier: usize, at: usize, end: usize): usize {
  for (let length: usize = 4; at + length < end; length += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(earlier + length), v128.load(at + length)));
    if (differing != 0) return min(length + ctz(differing), end - at);
  }
  return end - at;
}

function compressFragment(start: usize, end: usize, table: usize, to: usize): usize {
  const tableBits = min(MAX_TABLE_BITS, 32 - clz(u32(end - start) | 8));
  for (let at: usize = 0; at < 2 << tableBits; at += 16) v128.store(table + at, i8x16.splat(0));
  let pending = start;
  // The longer nothing matches, the more bytes are passed over.
  let misses: usize = 32;
  for (let at = start + 1; at + 4 <= end;) {
    const word = load<u32>(at);
    const slot = table + 2 * ((word * 0x1e35a7bd) >> (32 - tableBits));
    const earlier = start + load<u16>(slot);
    store<u16>(slot, at - start);
    if (load<u32>(earlier) != word) {
      at += misses++ >> 5;
      continue;
    }
    const length = matchLength(earlier, at, end);
    to = writeCopy(at - earlier, length, writeLiteral(pending, at - pending, to));
    at += length;
    pending = at;
    misses = 32;
  }
  return writeLiteral(pending, end - pending, to);
}

/** Gives the number of bytes written, which is at most 32 + 7/6 of `length`. `table` is room for 32,768 bytes. */
export function compressSnappy(source: usize, length: usize, table: usize, target: usize): usize {
  let to = target;
  let rest = length;
  for (; rest >= 128; rest >>= 7) store<u8>(to++, rest | 128);
  store<u8>(to++, rest);
  for (let start: usize = 0; start < length; start += FRAGMENT)
    to = compressFragment(source + start, source + min(length, start + FRAGMENT), table, to);
  return to - target;
}
