// Tests whether text is a plainly written value of a type. `values` are spans, as in fields.ts. A no costs only time: such
// a column is then read by the SQL that knows every form.
import { compare } from './texts';

/** Up to this many digits, one division gives the double that is nearest to a number. */
const EXACT_DIGITS: usize = 15;
const MAX_NUMBER_BYTES: usize = 40;

function digitAt(at: usize): u32 {
  return u32(load<u8>(at)) - 48;
}

function afterDigits(at: usize, end: usize): usize {
  while (at < end && digitAt(at) < 10) at++;
  return at;
}

function appended(number: f64, at: usize, end: usize): f64 {
  for (; at < end; at++) number = 10 * number + digitAt(at);
  return number;
}

function lengthBit(span: usize): u64 {
  const length = load<u32>(span, 4) - load<u32>(span);
  return u64(1) << length;
}

/** How many of the values are one of `words`, which are spans too. */
export function countAmong(values: usize, count: usize, words: usize, wordCount: usize): usize {
  let lengths: u64 = 0;
  for (let word = words; word < words + 8 * wordCount; word += 8) lengths |= lengthBit(word);
  let found: usize = 0;
  for (let value = values; value < values + 8 * count; value += 8) {
    if ((lengths & lengthBit(value)) == 0) continue;
    let word = words;
    while (word < words + 8 * wordCount && compare(word, value) != 0) word += 8;
    if (word < words + 8 * wordCount) found++;
  }
  return found;
}

/** No space at either end, and only printable ASCII and U+00C0 to U+02FF, which normalizing leaves as they are. */
export function areTexts(values: usize, count: usize): bool {
  for (let value = values; value < values + 8 * count; value += 8) {
    const start: usize = load<u32>(value);
    const end: usize = load<u32>(value, 4);
    if (load<u8>(start) == 32 || load<u8>(end - 1) == 32) return false;
    for (let at = start; at < end; at += 16) {
      const bytes = v128.load(at);
      const outside = v128.or(i8x16.lt_u(bytes, i8x16.splat(32)), i8x16.gt_u(bytes, i8x16.splat(<i8>0xcb)));
      const odd = i8x16.bitmask(v128.or(outside, i8x16.eq(bytes, i8x16.splat(<i8>0xc2))));
      if (odd != 0 && at + ctz(odd) < end) return false;
    }
  }
  return true;
}

/** As 12, -0.5 or with `takesExponent` 1e-05, within the given numbers of digits and the range. */
export function areNumbers(
  values: usize,
  count: usize,
  wholeDigits: usize,
  places: usize,
  takesExponent: bool,
  least: f64,
  greatest: f64,
): bool {
  for (let value = values; value < values + 8 * count; value += 8) {
    const end: usize = load<u32>(value, 4);
    const isNegative = load<u8>(load<u32>(value)) == 45;
    const start: usize = load<u32>(value) + u32(isNegative);
    const point = afterDigits(start, end);
    if (end - start > MAX_NUMBER_BYTES || point == start || point - start > wholeDigits) return false;
    if (digitAt(start) == 0 && (point - start > 1 || (isNegative && point == end))) return false;

    let number = appended(0, start, point);
    let at = point;
    let exponent = 0;
    if (at < end && load<u8>(at) == 46) {
      at = afterDigits(point + 1, end);
      if (at == point + 1 || at - point - 1 > places) return false;
      number = appended(number, point + 1, at);
      exponent = -i32(at - point - 1);
    }
    const isExact = at == end && end - start <= EXACT_DIGITS;
    if (at < end) {
      if (!takesExponent || (load<u8>(at) | 32) != 101 || at + 1 == end) return false;
      const sign = load<u8>(at + 1);
      at += sign == 43 || sign == 45 ? 2 : 1;
      if (at == end || end - at > 2 || afterDigits(at, end) < end) return false;
      exponent += (sign == 45 ? -1 : 1) * i32(appended(0, at, end));
    }
    let scale: f64 = 1;
    for (let power = abs(exponent); power > 0; power--) scale *= 10;
    number = exponent < 0 ? number / scale : number * scale;
    const margin = isExact ? 0 : number * 1e-12;
    if (isNegative) number = -number;
    if (number - margin < least || number + margin > greatest) return false;
  }
  return true;
}

/** The number of two digits that follow `mark`, or more than any that is asked for. */
function pairAfter(mark: u32, at: usize): u32 {
  const isPair = load<u8>(at) == mark && digitAt(at + 1) < 10 && digitAt(at + 2) < 10;
  return isPair ? 10 * digitAt(at + 1) + digitAt(at + 2) : 100;
}

function daysIn(year: u32, month: u32): u32 {
  if (month != 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 29 : 28;
}

/** As 2024-01-31, or if it `takesTime` with a space or T and then 23:59:59, and up to nine places of which six count. */
export function areMoments(values: usize, count: usize, takesTime: bool): bool {
  for (let value = values; value < values + 8 * count; value += 8) {
    const start: usize = load<u32>(value);
    const end: usize = load<u32>(value, 4);
    const length = end - start;
    if (length < 10 || afterDigits(start, end) != start + 4) return false;
    const year = u32(appended(0, start, start + 4));
    const month = pairAfter(45, start + 4);
    if (year < 1000 || year > 9998 || month - 1 >= 12 || pairAfter(45, start + 7) - 1 >= daysIn(year, month))
      return false;
    if (length == 10) continue;
    if (!takesTime || length < 19 || min(pairAfter(32, start + 10), pairAfter(84, start + 10)) > 23) return false;
    if (pairAfter(58, start + 13) > 59 || pairAfter(58, start + 16) > 59) return false;
    if (length == 19) continue;
    if (length == 20 || length > 29 || load<u8>(start + 19) != 46 || afterDigits(start + 20, end) < end) return false;
    if (length > 26 && appended(0, start + 26, end) != 0) return false;
  }
  return true;
}
