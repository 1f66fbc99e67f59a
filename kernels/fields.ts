// Divides records of strict CSV into values, a column at a time. A span is two addresses: where some bytes start and end.
// These loops read up to 15 bytes past the end of a span.

const QUOTE: u8 = 0x22;

/** Where the byte in the lanes of `wanted` first stands from `start` on, or else `end`. */
function find(start: usize, end: usize, wanted: v128): usize {
  for (let at = start; at < end; at += 16) {
    const found = i8x16.bitmask(i8x16.eq(v128.load(at), wanted));
    if (found != 0) return min(at + ctz(found), end);
  }
  return end;
}

/** Takes the quoted field that `record` begins with, and gives where its value ends once doubled quotes are made single. */
function unquote(record: usize): usize {
  const end: usize = load<u32>(record, 4);
  let from = find(load<u32>(record) + 1, end, i8x16.splat(QUOTE));
  let to = from;
  for (; from < end; from++, to++) {
    const byte = load<u8>(from);
    if (byte == QUOTE) {
      if (from + 1 == end || load<u8>(from, 1) != QUOTE) break;
      from++;
    }
    store<u8>(to, byte);
  }
  store<u32>(record, from + 2);
  return to;
}

/**
 * Takes the first field off each of the spans in `records`. Writes the spans of the values that are not empty, and counts
 * them. `presence` gets a bit for each row, which is set if it has a value.
 */
export function takeField(records: usize, rows: usize, separator: u8, values: usize, presence: usize): usize {
  const separators = i8x16.splat(separator);
  let count: usize = 0;
  let bits: u32 = 0;
  for (let row: usize = 0; row < rows; row++) {
    const record = records + 8 * row;
    const recordEnd: usize = load<u32>(record, 4);
    let start: usize = load<u32>(record);
    let end: usize;
    if (load<u8>(start) == QUOTE && start < recordEnd) {
      end = unquote(record);
      start++;
    } else {
      end = find(start, recordEnd, separators);
      store<u32>(record, end + 1);
    }
    store<u32>(values + 8 * count, start);
    store<u32>(values + 8 * count, end, 4);
    const isPresent = u32(end > start);
    count += isPresent;
    bits = (row & 7 ? bits : 0) | (isPresent << u32(row & 7));
    store<u8>(presence + (row >> 3), bits);
  }
  return count;
}
