// Turns a line of Postgres's COPY text into JSON. These loops read and write up to 15 bytes too many.
import { copyBytes } from './bytes';

// engine/serve/json-rows.ts has these forms in the same order, after text.
const NUMBER = 1;
const BOOLEAN = 2;
const TIMESTAMP = 3;
const JSON = 4;

const TAB: u8 = 9;
const LINE_FEED: u8 = 10;
const VERTICAL_TAB: u8 = 11;
const SPACE: u8 = 32;
const QUOTE: u8 = 34;
const NINE: u8 = 57;
const CAPITAL_T: u8 = 84;
const BACKSLASH: u8 = 92;
const LETTER_T: u8 = 116;

// Short words, read as little-endian numbers.
const COPY_NULL: u16 = 0x4e5c;
const NULL: u32 = 0x6c6c756e;
const TRUE: u32 = 0x65757274;
const FALSE: u64 = (u64(0x65) << 32) | 0x736c6166;
const CONTROL_PREFIX: u32 = 0x3030755c;

function endOfField(at: usize): usize {
  let ends = 0;
  for (; ends == 0; at += 16) {
    const bytes = v128.load(at);
    ends = i8x16.bitmask(v128.or(i8x16.eq(bytes, i8x16.splat(TAB)), i8x16.eq(bytes, i8x16.splat(LINE_FEED))));
  }
  return at - 16 + ctz(ends);
}

/** The byte that COPY writes as a backslash and `mark`. */
function unescaped(mark: u8): u8 {
  if (mark == 98) return 8; // b
  if (mark == LETTER_T) return TAB;
  if (mark == 110) return LINE_FEED; // n
  if (mark == 118) return VERTICAL_TAB; // v
  if (mark == 102) return 12; // f
  if (mark == 114) return 13; // r
  return mark;
}

function putUnescaped(out: usize, at: usize, end: usize): usize {
  for (; at < end; at++) store<u8>(out++, load<u8>(at) == BACKSLASH ? unescaped(load<u8>(++at)) : load<u8>(at));
  return out;
}

function putControl(out: usize, byte: u8): usize {
  const low = byte & 15;
  store<u32>(out, CONTROL_PREFIX);
  store<u8>(out, 48 + (byte >> 4), 4);
  store<u8>(out, low + (low < 10 ? 48 : 87), 5);
  return out + 6;
}

/** COPY's escapes are JSON's too, except for that of the vertical tab. */
function putText(out: usize, at: usize, end: usize): usize {
  store<u8>(out++, QUOTE);
  while (at < end) {
    const bytes = v128.load(at);
    v128.store(out, bytes);
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    // The tab or line feed that ends the field stops a run too.
    const run: usize = ctz(i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(SPACE)))) | 0x10000);
    at += run;
    out += run;
    if (run == 16 || at == end) continue;
    const byte = load<u8>(at++);
    const mark = byte == BACKSLASH ? load<u8>(at++) : byte;
    if (byte < SPACE) out = putControl(out, byte);
    else if (unescaped(mark) == VERTICAL_TAB) out = putControl(out, VERTICAL_TAB);
    else {
      store<u8>(out++, BACKSLASH);
      store<u8>(out++, mark);
    }
  }
  store<u8>(out, QUOTE);
  return out + 1;
}

function putValue(out: usize, form: u32, start: usize, end: usize): usize {
  if (load<u16>(start) == COPY_NULL) {
    store<u32>(out, NULL);
    return out + 4;
  }
  if (form == BOOLEAN) {
    const isTrue = load<u8>(start) == LETTER_T;
    store<u64>(out, isTrue ? TRUE : FALSE);
    return out + (isTrue ? 4 : 5);
  }
  if (form == JSON) return putUnescaped(out, start, end);
  // NaN and Infinity are text in JSON.
  if (form == NUMBER && load<u8>(end - 1) <= NINE) return copyBytes(start, end - start, out);
  const after = putText(out, start, end);
  if (form != TIMESTAMP) return after;
  while (out < after && load<u8>(out) != SPACE) out++;
  if (out < after) store<u8>(out, CAPITAL_T);
  return after;
}

/**
 * Writes the first `count` fields of the line at `at` to `out`, and gives where that ends. `columns` has three 32-bit
 * numbers for each: the start and the end of the text that goes before its value, and its form.
 */
export function writeJsonFields(at: usize, columns: usize, count: usize, out: usize): usize {
  for (let column = columns; column < columns + 12 * count; column += 12) {
    const end = endOfField(at);
    const name: usize = load<u32>(column);
    out = copyBytes(name, load<u32>(column, 4) - name, out);
    out = putValue(out, load<u32>(column, 8), at, end);
    at = end + 1;
  }
  return out;
}
