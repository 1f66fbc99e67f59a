import { expect, test } from 'vitest';
import { ClassCounts, Residuals } from '../../engine/learning/trees/criteria.js';
import { growTree } from '../../engine/learning/trees/grow.js';
import { Random } from '../../engine/learning/trees/random.js';
import { entryOf } from '../../engine/learning/trees/row-passes.js';
import { childOf } from '../../engine/learning/trees/tree.js';

// Large enough that rows are gathered, and gathered again from those.
const [rows, stride] = [200_000, 11];
const random = new Random(1, 0);
const bins = Uint8Array.from({ length: rows * stride }, () => random.below(40));
const labelOf = (row) => bins[(row + 1) * stride - 1];
for (let at = 0; at < bins.length; at += stride)
  bins[at + stride - 1] = Number(bins[at] + bins[at + 9] > bins[at + 4] + 15);
const set = { bins, rows, stride, binCounts: Array(stride - 1).fill(40), labels: { classCount: 2 } };
const residuals = Float64Array.from({ length: 2 * rows }, (_, at) => (at % 2 ? 1 : labelOf(at / 2)));
const drawsOf = (row) => 1 + (row % 3);

test.each([
  ['classes', new ClassCounts(set, 2), 2],
  ['residuals', new Residuals(set, residuals, 0), 1],
])('each leaf of a large tree on %s has the sums of the rows that reach it', (_, criterion, ones) => {
  const entries = Int32Array.from({ length: rows }, (_, row) => entryOf(row, drawsOf(row)));
  const { nodes, sums, depth } = growTree(set, criterion, { depth: 8, minLeafRows: 1 }, entries);
  const reached = new Map();
  for (let row = 0; row < rows; row++) {
    let node = 0;
    for (let level = 0; level < depth; level++) node = childOf(nodes, node, bins, row * stride);
    const [all, labelled] = reached.get(node) ?? [0, 0];
    reached.set(node, [all + drawsOf(row), labelled + drawsOf(row) * labelOf(row)]);
  }
  expect(reached.size).toBeGreaterThan(100);
  expect([...reached.keys()].map((node) => [sums[node][0], sums[node][ones]])).toEqual([...reached.values()]);
});
