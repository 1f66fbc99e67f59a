import { sliceRows, type BinnedRows } from '../features/binning.js';
import { childOf, featureOf, type Tree } from './tree.js';

/** Rows are taken in blocks that stay in the processor's cache while all trees pass over them. */
const BLOCK_ROWS = 2048;
const MOST_PACKED_FEATURES = 128;
const MOST_PACKED_NODES = 1 << 16;

// The compiler knows the place and size of a module's own arrays, so a masked index into them needs no check. Copying
// each block and tree here makes the walk four times as fast.
const NODES = new Int32Array(MOST_PACKED_NODES);
const LEAVES = new Int32Array(BLOCK_ROWS);
/** Two bytes a feature: its bin, and its bin less one, which makes a missing value the highest. */
const BINS = new Uint8Array(BLOCK_ROWS * 2 * MOST_PACKED_FEATURES);
const BINS_MASK = BLOCK_ROWS * 2 * MOST_PACKED_FEATURES - 1;

const packedTrees = new WeakMap<Int32Array, Int32Array>();

/**
 * A node in one word: the byte of the row to read, the left child, and 255 less the threshold. Adding the row's byte
 * to the word then carries into the child exactly when the row goes right.
 */
function packed(nodes: Int32Array): Int32Array {
  let words = packedTrees.get(nodes);
  if (words) return words;
  words = new Int32Array(nodes.length / 2);
  for (let node = 0; node < words.length; node++) {
    const rule = nodes[2 * node]!;
    const lowest = (rule >> 8) & 1;
    words[node] = ((2 * featureOf(rule) + lowest) << 24) | (nodes[2 * node + 1]! << 8) | (255 - (rule & 255) + lowest);
  }
  packedTrees.set(nodes, words);
  return words;
}

function loadBlock({ bins }: BinnedRows): void {
  for (let at = 0; at < bins.length; at++) {
    const bin = bins[at]!;
    BINS[(at << 1) & BINS_MASK] = bin;
    BINS[((at << 1) | 1) & BINS_MASK] = bin - 1;
  }
}

const step = (node: number, rowStart: number): number => {
  const word = NODES[node & 0xffff]!;
  return ((word + BINS[(rowStart + (word >>> 24)) & BINS_MASK]!) >> 8) & 0xffff;
};

/** Walks four rows at once, since each row's steps must wait for one another. Rows past the last do no harm. */
function walkPacked(depth: number, rows: number, rowBytes: number): void {
  for (let row = 0; row < rows; row += 4) {
    const startA = Math.imul(row, rowBytes);
    const startB = (startA + rowBytes) | 0;
    const startC = (startB + rowBytes) | 0;
    const startD = (startC + rowBytes) | 0;
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    for (let level = 0; level < depth; level++) {
      a = step(a, startA);
      b = step(b, startB);
      c = step(c, startC);
      d = step(d, startD);
    }
    LEAVES[row] = a;
    LEAVES[row + 1] = b;
    LEAVES[row + 2] = c;
    LEAVES[row + 3] = d;
  }
}

function walk({ nodes, depth }: Tree, { bins, rows, stride }: BinnedRows): void {
  LEAVES.fill(0);
  for (let level = 0; level < depth; level++) {
    for (let row = 0; row < rows; row++) LEAVES[row] = childOf(nodes, LEAVES[row]!, bins, row * stride);
  }
}

function addLeaves({ values, width, output }: Tree, rows: number, sums: Float64Array, outputs: number): void {
  for (let offset = 0; offset < width; offset++) {
    for (let row = 0, at = output + offset; row < rows; row++, at = (at + outputs) | 0) {
      sums[at]! += values[(Math.imul(LEAVES[row]!, width) + offset) | 0]!;
    }
  }
}

/** Adds the trees' values to `sums`, which holds `outputs` numbers a row. */
export function addTrees(trees: Tree[], data: BinnedRows, sums: Float64Array, outputs: number): void {
  const canPack = data.stride <= MOST_PACKED_FEATURES;
  for (let start = 0; start < data.rows; start += BLOCK_ROWS) {
    const block = sliceRows(data, start, Math.min(start + BLOCK_ROWS, data.rows));
    const blockSums = sums.subarray(start * outputs);
    if (canPack) loadBlock(block);
    for (const tree of trees) {
      if (canPack && tree.nodes.length <= 2 * MOST_PACKED_NODES) {
        NODES.set(packed(tree.nodes));
        walkPacked(tree.depth, block.rows, 2 * block.stride);
      } else {
        walk(tree, block);
      }
      addLeaves(tree, block.rows, blockSums, outputs);
    }
  }
}
