import type { BinnedRows } from '../features/binned-rows.js';
import { addTrees } from './traverse.js';
import type { Tree } from './tree.js';

/** A row's outputs are `base` plus its leaves' values, passed through `link`. */
export interface Ensemble {
  link: 'identity' | 'shares' | 'softmax';
  base: number[];
  trees: Tree[];
}

/** Turns each row's sums into probabilities, in place. */
export function applyLink({ link, base }: Ensemble, sums: Float64Array): void {
  if (link === 'identity') return;
  for (let start = 0, end = base.length; start < sums.length; start = end, end += base.length) {
    if (link === 'softmax') {
      let largest = -Infinity;
      for (let at = start; at < end; at++) largest = Math.max(largest, sums[at]!);
      for (let at = start; at < end; at++) sums[at] = Math.exp(sums[at]! - largest);
    }
    let total = 0;
    for (let at = start; at < end; at++) total += sums[at]!;
    for (let at = start; at < end; at++) sums[at]! /= total;
  }
}

/** Row after row, the probability of each class, or the one predicted number. */
export function predictOutputs(ensemble: Ensemble, data: BinnedRows): Float64Array<ArrayBuffer> {
  const { base, trees } = ensemble;
  const sums = new Float64Array(data.rows * base.length);
  base.forEach((value, output) => {
    if (value !== 0) for (let at = output; at < sums.length; at += base.length) sums[at] = value;
  });
  addTrees(trees, data, sums, base.length);
  applyLink(ensemble, sums);
  return sums;
}

/** Class weights act only here, which is why they leave the probabilities calibrated. */
export function chooseClass(outputs: Float64Array, row: number, weights: number[]): number {
  const start = row * weights.length;
  let best = 0;
  for (let label = 1; label < weights.length; label++) {
    if (outputs[start + label]! * weights[label]! > outputs[start + best]! * weights[best]!) best = label;
  }
  return best;
}

/** The probability of each row's being in one of the classes `members`. */
export function groupProbability(outputs: Float64Array, width: number, members: number[]): Float64Array<ArrayBuffer> {
  const totals = new Float64Array(outputs.length / width);
  for (const label of members.filter((member) => member < width)) {
    for (let row = 0; row < totals.length; row++)
      totals[row] = Math.min(1, totals[row]! + outputs[row * width + label]!);
  }
  return totals;
}
