// The loops in which training spends its time. Two things make them fast. They work on this module's own arrays, whose
// place and size the compiler knows, so a masked index needs no check. And they fetch a block of rows before they use
// it: a write whose address depends on a fetch would make the next fetch wait, one cache miss after another.
import type { BinnedRows } from '../features/binning.js';
import { sideOf } from './tree.js';

/** An entry packs a row's number above the times that it was drawn. */
const DRAW_BITS = 3;
const MOST_DRAWS = (1 << DRAW_BITS) - 1;

export function entryOf(row: number, draws: number): number {
  return (row << DRAW_BITS) | Math.min(draws, MOST_DRAWS);
}

export const rowOf = (entry: number): number => entry >> DRAW_BITS;
export const drawsOf = (entry: number): number => entry & MOST_DRAWS;

const BLOCK = 512;
/** The features of one pass: eight bins a row, in two words. */
const PASS = 8;
const FETCHED = new Int32Array(2 * BLOCK);
/** A row's class above its draws, or its entry above its side. */
const TAGS = new Int32Array(BLOCK);
const AMOUNTS = new Float64Array(4 * BLOCK);
// Histograms of one pass. They hold only zeros between calls. A slot is longer than 256 bins, so that the busy low
// bins of different features do not compete for the same cache lines.
const SLOT = 261;
const COUNTS = new Int32Array(1 << 18);
const COUNTS_MASK = (1 << 18) - 1;
const SUMS = new Float64Array(1 << 13);
const SUMS_MASK = (1 << 13) - 1;

/** Fetches four features' bins into one word a row. Past the last feature, the first stands in. */
function fetchFour({ bins, stride }: BinnedRows, block: Int32Array, features: Int32Array, word: number): void {
  const a = features[4 * word]!;
  const b = features[4 * word + 1] ?? a;
  const c = features[4 * word + 2] ?? a;
  const d = features[4 * word + 3] ?? a;
  for (let index = 0; index < block.length; index++) {
    const row = Math.imul(block[index]! >> DRAW_BITS, stride);
    FETCHED[(word * BLOCK + index) & (2 * BLOCK - 1)] =
      bins[(row + a) | 0]! | (bins[(row + b) | 0]! << 8) | (bins[(row + c) | 0]! << 16) | (bins[(row + d) | 0]! << 24);
  }
}

function fetchLabels({ bins, stride }: BinnedRows, block: Int32Array): void {
  for (let index = 0; index < block.length; index++) {
    const entry = block[index]!;
    const label = bins[(Math.imul(entry >> DRAW_BITS, stride) + stride - 1) | 0]!;
    TAGS[index & (BLOCK - 1)] = (label << DRAW_BITS) | (entry & MOST_DRAWS);
  }
}

function countFour(rows: number, word: number, classes: number): void {
  const slot = Math.imul(SLOT, classes);
  for (let index = 0; index < rows; index++) {
    const four = FETCHED[(word * BLOCK + index) & (2 * BLOCK - 1)]!;
    const drawn = TAGS[index & (BLOCK - 1)]!;
    const draws = drawn & MOST_DRAWS;
    const first = (Math.imul(4 * word, slot) + (drawn >> DRAW_BITS)) | 0;
    const a = (first + Math.imul(four & 255, classes)) & COUNTS_MASK;
    const b = (first + Math.imul(((four >> 8) & 255) + SLOT, classes)) & COUNTS_MASK;
    const c = (first + Math.imul(((four >> 16) & 255) + 2 * SLOT, classes)) & COUNTS_MASK;
    const d = (first + Math.imul((four >>> 24) + 3 * SLOT, classes)) & COUNTS_MASK;
    COUNTS[a]! += draws;
    COUNTS[b]! += draws;
    COUNTS[c]! += draws;
    COUNTS[d]! += draws;
  }
}

function takeCounts(slot: number, classes: number, histograms: Float64Array, start: number, end: number): void {
  for (let at = start, cell = slot * SLOT * classes; at < end; at += classes + 1) {
    let rows = 0;
    for (let offset = 1; offset <= classes; offset++, cell++) {
      const count = COUNTS[cell & COUNTS_MASK]!;
      COUNTS[cell & COUNTS_MASK] = 0;
      histograms[at + offset] = count;
      rows += count;
    }
    histograms[at] = rows;
  }
}

/** Writes, for each bin of `features`, its rows and then its rows of each class. */
export function countClasses(
  set: BinnedRows,
  classCount: number,
  entries: Int32Array,
  features: Int32Array,
  starts: Int32Array,
  histograms: Float64Array,
): void {
  for (let first = 0; first < features.length; first += PASS) {
    const pass = features.subarray(first, first + PASS);
    const words = Math.ceil(pass.length / 4);
    for (let start = 0; start < entries.length; start += BLOCK) {
      const block = entries.subarray(start, start + BLOCK);
      fetchLabels(set, block);
      for (let word = 0; word < words; word++) {
        fetchFour(set, block, pass, word);
        countFour(block.length, word, classCount);
      }
    }
    for (let slot = 0; slot < 4 * words; slot++) {
      const feature = pass[slot] ?? pass[4 * words - 4]!;
      takeCounts(slot, classCount, histograms, starts[feature]!, starts[feature + 1]!);
    }
  }
}

function fetchAmounts(residuals: Float64Array, block: Int32Array): void {
  for (let index = 0; index < block.length; index++) {
    const row = block[index]! >> DRAW_BITS;
    const draws = block[index]! & MOST_DRAWS;
    const at = (index & (BLOCK - 1)) << 2;
    AMOUNTS[at] = draws;
    AMOUNTS[at | 1] = draws * residuals[row << 1]!;
    AMOUNTS[at | 2] = draws * residuals[(row << 1) | 1]!;
  }
}

function sumFour(rows: number, word: number): void {
  for (let index = 0; index < rows; index++) {
    const from = (index & (BLOCK - 1)) << 2;
    const draws = AMOUNTS[from]!;
    const residual = AMOUNTS[from | 1]!;
    const weight = AMOUNTS[from | 2]!;
    const four = FETCHED[(word * BLOCK + index) & (2 * BLOCK - 1)]!;
    for (let slot = 0; slot < 4; slot++) {
      const at = Math.imul(Math.imul(4 * word + slot, SLOT) + ((four >> (slot << 3)) & 255), 3);
      SUMS[at & SUMS_MASK]! += draws;
      SUMS[(at + 1) & SUMS_MASK]! += residual;
      SUMS[(at + 2) & SUMS_MASK]! += weight;
    }
  }
}

/** Writes, for each bin of `features`, its rows and their summed residuals and weights. */
export function sumResiduals(
  set: BinnedRows,
  residuals: Float64Array,
  entries: Int32Array,
  features: Int32Array,
  starts: Int32Array,
  histograms: Float64Array,
): void {
  for (let first = 0; first < features.length; first += PASS) {
    const pass = features.subarray(first, first + PASS);
    for (let start = 0; start < entries.length; start += BLOCK) {
      const block = entries.subarray(start, start + BLOCK);
      fetchAmounts(residuals, block);
      for (let word = 0; 4 * word < pass.length; word++) {
        fetchFour(set, block, pass, word);
        sumFour(block.length, word);
      }
    }
    pass.forEach((feature, slot) => {
      const from = 3 * SLOT * slot;
      histograms.set(SUMS.subarray(from, from + starts[feature + 1]! - starts[feature]!), starts[feature]);
    });
    SUMS.fill(0);
  }
}

function fetchSides({ bins, stride }: BinnedRows, block: Int32Array, rule: number): void {
  for (let index = 0; index < block.length; index++) {
    const entry = block[index]!;
    TAGS[index & (BLOCK - 1)] = (entry << 1) | sideOf(rule, bins, Math.imul(entry >> DRAW_BITS, stride));
  }
}

/** Deals the fetched entries into the two halves of FETCHED, and counts those that go right. */
function dealSides(rows: number): number {
  let rights = 0;
  for (let index = 0; index < rows; index++) {
    const sided = TAGS[index & (BLOCK - 1)]!;
    FETCHED[(index - rights) & (BLOCK - 1)] = sided >>> 1;
    FETCHED[BLOCK | (rights & (BLOCK - 1))] = sided >>> 1;
    rights = (rights + (sided & 1)) | 0;
  }
  return rights;
}

/** Puts the entries that go left first, and counts them. Both sides stay ascending, which memory serves fastest. */
export function partition(set: BinnedRows, entries: Int32Array, rule: number, spare: Int32Array): number {
  let lefts = 0;
  for (let start = 0; start < entries.length; start += BLOCK) {
    const block = entries.subarray(start, start + BLOCK);
    fetchSides(set, block, rule);
    const rights = dealSides(block.length);
    spare.set(FETCHED.subarray(BLOCK, BLOCK + rights), start - lefts);
    entries.set(FETCHED.subarray(0, block.length - rights), lefts);
    lefts += block.length - rights;
  }
  entries.set(spare.subarray(0, entries.length - lefts), lefts);
  return lefts;
}
