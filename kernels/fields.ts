// Divides records of strict CSV into the values of each column. A span is two addresses: where some bytes start and end.
// These loops read and write up to 15 bytes too many.

const QUOTE: u8 = 0x22;
/** So many records stay in the processor's cache while each of their columns is taken. A multiple of eight. */
const BLOCK: usize = 128;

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
 * Divides the `rows` spans in `records`, which it uses up. The values that are not empty are copied to `texts`, where those
 * of a column lie close together. Each column has room for `rows` spans in `values`, their number in `counts`, which must
 * start at zero, and `presenceBytes` in `presence`, with a bit for each row that is set if it has a value.
 */
export function splitFields(
  records: usize,
  rows: usize,
  width: usize,
  separator: u8,
  texts: usize,
  values: usize,
  counts: usize,
  presence: usize,
  presenceBytes: usize,
): void {
  const separators = i8x16.splat(separator);
  for (let first: usize = 0; first < rows; first += BLOCK) {
    const last = min(rows, first + BLOCK);
    for (let column: usize = 0; column < width; column++) {
      const spans = values + 8 * rows * column;
      let count: usize = load<u32>(counts + 4 * column);
      let bits: u32 = 0;
      for (let row = first; row < last; row++) {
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
        const length = end - start;
        v128.store(texts, v128.load(start));
        for (let offset: usize = 16; offset < length; offset += 16)
          v128.store(texts + offset, v128.load(start + offset));
        store<u32>(spans + 8 * count, texts);
        texts += length;
        store<u32>(spans + 8 * count, texts, 4);
        count += u32(length > 0);
        bits = (row & 7 ? bits : 0) | (u32(length > 0) << u32(row & 7));
        store<u8>(presence + presenceBytes * column + (row >> 3), bits);
      }
      store<u32>(counts + 4 * column, count);
    }
  }
}
