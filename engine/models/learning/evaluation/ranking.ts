import { groupProbability } from '../trees/ensemble.js';

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** How the rows of some classes rank among the others, by the probability of those classes. */
export interface Ranking {
  isInside: Uint8Array;
  /** The number of rows on each side. */
  inside: number;
  outside: number;
  /** For each row, how many of the other side rank below it. A tie counts half. */
  below: Float64Array;
}

/** The positions of `keys` in ascending order, by a radix sort. */
function ascending(keys: Uint32Array): Int32Array {
  let [order, next] = [new Int32Array(keys.length), new Int32Array(keys.length)];
  for (let row = 0; row < keys.length; row++) order[row] = row;
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    const starts = new Int32Array(DIGITS + 1);
    for (let row = 0; row < keys.length; row++) starts[((keys[row]! >>> shift) & (DIGITS - 1)) + 1]!++;
    for (let digit = 1; digit < DIGITS; digit++) starts[digit]! += starts[digit - 1]!;
    for (let at = 0; at < keys.length; at++) next[starts[(keys[order[at]!]! >>> shift) & (DIGITS - 1)]!++] = order[at]!;
    [order, next] = [next, order];
  }
  return order;
}

/** Undefined if one side has no rows. */
export function rankRows(
  truth: Float64Array,
  { probabilities, width }: { probabilities: Float64Array; width: number },
  members: number[],
): Ranking | undefined {
  const rows = truth.length;
  const isInside = new Uint8Array(rows);
  let inside = 0;
  for (const member of new Set(members)) {
    for (let row = 0; row < rows; row++) isInside[row]! |= Number(truth[row] === member);
  }
  for (let row = 0; row < rows; row++) inside += isInside[row]!;
  if (inside === 0 || inside === rows) return undefined;

  const keys = new Uint32Array(new Float32Array(groupProbability(probabilities, width, members)).buffer);
  // So changed, the bits of floats sort as the floats do. Rounding can leave a probability just below zero.
  for (let row = 0; row < rows; row++) keys[row]! ^= (keys[row]! >> 31) | (1 << 31);
  const order = ascending(keys);
  const below = new Float64Array(rows);
  for (let start = 0, end = 0, insideBefore = 0; start < rows; start = end) {
    let tiedInside = 0;
    for (; end < rows && keys[order[end]!] === keys[order[start]!]; end++) tiedInside += isInside[order[end]!]!;
    const insideBelow = insideBefore + tiedInside / 2;
    const outsideBelow = (start + end) / 2 - insideBelow;
    for (let at = start; at < end; at++) below[order[at]!] = isInside[order[at]!] ? outsideBelow : insideBelow;
    insideBefore += tiedInside;
  }
  return { isInside, inside, outside: rows - inside, below };
}
