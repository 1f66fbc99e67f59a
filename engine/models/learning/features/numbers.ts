import type { FeaturePlan } from '../../../definition/model.js';
import { countCodes, sum } from '../columns/arrays.js';
import type { NumberFeature } from '../trained-model.js';
import type { Labels } from '../trees/grower.js';
import { binsOf, MOST_CUTS } from './binning.js';

/** Quantiles are read from this many rows. Rows are in the order of their keys' hashes, so the first are a fair draw. */
const QUANTILE_ROWS = 50_000;
const MOST_CLASSES_WITH_CUTS = 16;

/** The known values among the first rows, ascending. */
export function sortedSample(values: Float32Array): Float32Array {
  const sample = new Float32Array(Math.min(values.length, QUANTILE_ROWS));
  let size = 0;
  for (let row = 0; row < values.length && size < sample.length; row++) {
    if (Number.isFinite(values[row])) sample[size++] = values[row]!;
  }
  return sample.subarray(0, size).sort();
}

/** Up to `most` cuts, each halfway between two values, that leave about as many rows in every bin. */
export function quantileCuts(sorted: Float32Array, most: number): number[] {
  const starts: number[] = [];
  for (let index = 1; index < sorted.length; index++) if (sorted[index] !== sorted[index - 1]) starts.push(index);
  const cuts: number[] = [];
  let binStart = 0;
  for (const [position, start] of starts.entries()) {
    const cutsLeft = most - cuts.length;
    const binIsFull = start - binStart >= (sorted.length - binStart) / (cutsLeft + 1);
    if (cutsLeft > 0 && (binIsFull || starts.length - position <= cutsLeft)) {
      const halfway = Math.fround((sorted[start - 1]! + sorted[start]!) / 2);
      cuts.push(halfway > sorted[start - 1]! ? halfway : sorted[start]!);
      binStart = start;
    }
  }
  return cuts;
}

/** Cuts where each class begins and ends, so that a class set by a threshold is told apart however rare it is. */
function classCuts(values: Float32Array, { values: classes, classCount }: Labels): number[] {
  if (classCount === 0 || classCount > MOST_CLASSES_WITH_CUTS) return [];
  const lowest = new Float32Array(classCount).fill(Infinity);
  const highest = new Float32Array(classCount).fill(-Infinity);
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    const label = classes[row]! | 0;
    if (value < lowest[label]! && value > -Infinity) lowest[label] = value;
    if (value > highest[label]! && value < Infinity) highest[label] = value;
  }
  const justAbove = highest.map((value) => value + Math.max(Math.abs(value) * 2 ** -23, 2 ** -126));
  const [least, most] = [Math.min(...lowest), Math.max(...highest)];
  return [...lowest, ...justAbove].filter((cut) => cut > least && cut <= most);
}

function fillValue(fill: NonNullable<FeaturePlan['fill']>, values: Float32Array, sorted: Float32Array): number {
  if (fill === 'zero') return 0;
  if (fill === 'median') return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
  let total = 0;
  let known = 0;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isFinite(values[row])) continue;
    total += values[row]!;
    known++;
  }
  return total / known;
}

function rangeOf(values: Float32Array): NumberFeature['range'] {
  let [least, most] = [Infinity, -Infinity];
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if (value < least && value > -Infinity) least = value;
    if (value > most && value < Infinity) most = value;
  }
  return least <= most ? [least, most] : undefined;
}

/** Whether the values look like weekdays, months or days of the month. */
function looksLikeCalendar(sorted: Float32Array): boolean {
  if (!(sorted[0]! >= 0 && sorted.at(-1)! <= 53 && sorted.every(Number.isInteger))) return false;
  const counts = countCodes(sorted, 54);
  return Math.max(...counts) < 0.3 * sorted.length;
}

/** The shares of `values` that are missing, and that lie below, between and above `cuts`. */
export function sharesBetween(values: Float32Array, cuts: number[]): number[] {
  const counts = countCodes(binsOf(values, { cuts, missingBin: 0 }), cuts.length + 2);
  return counts.map((count) => count / sum(counts));
}

/** Fits a number's bins, its stand-in for gaps and its drift reference on the training rows. */
export function fitNumber(
  { name, sql, fill, isDate }: FeaturePlan,
  values: Float32Array,
  labels: Labels,
): NumberFeature {
  const sorted = sortedSample(values);
  const byClass = classCuts(values, labels);
  const cuts = [...new Set([...byClass, ...quantileCuts(sorted, MOST_CUTS - byClass.length)])].sort((a, b) => a - b);
  const missingBin = fill ? binsOf(Float32Array.of(fillValue(fill, values, sorted)), { cuts, missingBin: 0 })[0]! : 0;
  const deciles = quantileCuts(sorted, 9);
  const shares = sharesBetween(values.subarray(0, QUANTILE_ROWS), deciles);
  const reference = { cuts: deciles, shares, isCalendar: looksLikeCalendar(sorted), ...(isDate && { isDate }) };
  const range = rangeOf(values);
  return { kind: 'number', name, sql, cuts, missingBin, ...(range && { range }), reference };
}
