import { sliceRows, type BinnedRows } from '../features/binning.js';

export interface Tree {
  /** Two numbers a node: its rule, and its left child, which the right one follows. A leaf is its own left child. */
  nodes: Int32Array;
  /** `width` numbers a node, inner nodes included, which is what explains a prediction. */
  values: Float32Array;
  width: number;
  /** The first of the outputs to which the values are added. */
  output: number;
  depth: number;
}

/** A row's outputs are `base` plus its leaves' values, passed through `link`. */
export interface Ensemble {
  link: 'identity' | 'shares' | 'softmax';
  base: number[];
  trees: Tree[];
}

/** A row goes left when its bin is from `lowest` to `highest`. `lowest` is 1 to send missing values right, else 0. */
export function makeRule(feature: number, lowest: number, highest: number): number {
  return (feature << 16) | (lowest << 8) | highest;
}

export const LEAF_RULE = makeRule(0, 0, 255);

export function featureOf(rule: number): number {
  return rule >> 16;
}

/** 0 for left, 1 for right. Without a branch, which the processor would guess wrongly half of the time. */
export function sideOf(rule: number, bins: Uint8Array, rowStart: number): number {
  const bin = bins[(rowStart + (rule >> 16)) | 0]!;
  return ((bin - ((rule >> 8) & 1)) | ((rule & 255) - bin)) >>> 31;
}

export function childOf(nodes: Int32Array, node: number, bins: Uint8Array, rowStart: number): number {
  return (nodes[(node << 1) | 1]! + sideOf(nodes[node << 1]!, bins, rowStart)) | 0;
}

/** Rows are taken in blocks that stay in the processor's cache while all trees pass over them. */
const BLOCK_ROWS = 1024;

/** Moves all rows down a level at a time: their steps do not wait for one another, as one row's steps would. */
function findLeaves({ nodes, depth }: Tree, { bins, rows, stride }: BinnedRows, leaves: Int32Array): void {
  leaves.fill(0);
  for (let level = 0; level < depth; level++) {
    for (let row = 0, start = 0; row < rows; row++, start = (start + stride) | 0) {
      leaves[row] = childOf(nodes, leaves[row]!, bins, start);
    }
  }
}

function addLeaves(tree: Tree, leaves: Int32Array, rows: number, sums: Float64Array, outputs: number): void {
  const { values, width, output } = tree;
  for (let offset = 0; offset < width; offset++) {
    for (let row = 0, at = output + offset; row < rows; row++, at += outputs) {
      sums[at]! += values[Math.imul(leaves[row]!, width) + offset]!;
    }
  }
}

/** Adds the trees' values to `sums`, which holds `outputs` numbers a row. */
export function addTrees(trees: Tree[], data: BinnedRows, sums: Float64Array, outputs: number): void {
  const leaves = new Int32Array(BLOCK_ROWS);
  for (let start = 0; start < data.rows; start += BLOCK_ROWS) {
    const block = sliceRows(data, start, Math.min(start + BLOCK_ROWS, data.rows));
    const blockSums = sums.subarray(start * outputs);
    for (const tree of trees) {
      findLeaves(tree, block, leaves);
      addLeaves(tree, leaves, block.rows, blockSums, outputs);
    }
  }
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
  for (let at = 0; at < sums.length; at++) sums[at] = base[at % base.length]!;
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
