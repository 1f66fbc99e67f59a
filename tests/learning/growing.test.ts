import { expect, test } from 'vitest';
import { sharedMemory } from '../../engine/platform/kernels/kernels.js';
import { Workspace } from '../../engine/platform/kernels/workspace.js';
import { ClassCounts, Residuals } from '../../engine/models/learning/trees/criteria.js';
import { growTree } from '../../engine/models/learning/trees/grow.js';
import { entryOf } from '../../engine/models/learning/trees/layout.js';
import { Random } from '../../engine/models/learning/trees/random.js';
import { childOf } from '../../engine/models/learning/trees/tree.js';

// Large enough that rows are gathered, and gathered again from those.
const [rows, stride] = [200_001, 19];
const random = new Random(1, 0);
// Beyond 2 GB, where an address no longer fits a signed number.
const workspace = new Workspace({ memory: sharedMemory(2.3e9), start: 2.2e9, end: 2.3e9 });
const placed = (Type, length, valueAt) => {
  const array = workspace.take(Type, length);
  for (let at = 0; at < length; at++) array[at] = valueAt(at);
  return array;
};
const bins = placed(Uint8Array, rows * stride, () => random.below(40));
const labelOf = (row) => bins[(row + 1) * stride - 1];
for (let at = 0; at < bins.length; at += stride)
  bins[at + stride - 1] = Number(bins[at] + bins[at + 17] > bins[at + 4] + 15);
const set = { bins, rows, stride, binCounts: Array(stride - 1).fill(40), labels: { classCount: 2 } };
const residuals = placed(Float64Array, 2 * rows, (at) => (at % 2 ? 1 : labelOf(at / 2)));
const tracking = {
  columns: placed(Uint8Array, rows * stride, (at) => bins[(at % rows) * stride + Math.floor(at / rows)]),
  leaves: placed(Int32Array, rows, () => -1),
};
const drawsOf = (row) => 1 + (row % 3);

test.each([
  ['classes', new ClassCounts(workspace, set, 2), 2, { features: 11, random }, false],
  ['residuals', new Residuals(workspace, set, residuals, 0), 1, undefined, false],
  ['residuals, divided by columns', new Residuals(workspace, set, residuals, 0), 1, undefined, true],
])('each leaf of a large tree on %s has the sums of the rows that reach it', (_, criterion, ones, draw, isTracked) => {
  const entries = placed(Int32Array, rows, (row) => entryOf(row, drawsOf(row)));
  const growth = { depth: 8, minLeafRows: 1, draw, tracking: isTracked ? tracking : undefined };
  const { nodes, sums, depth } = growTree(workspace, set, criterion, growth, entries);
  let misplaced = 0;
  const reached = new Map();
  for (let row = 0; row < rows; row++) {
    let node = 0;
    for (let level = 0; level < depth; level++) node = childOf(nodes, node, bins, row * stride);
    if (isTracked && tracking.leaves[row] !== node) misplaced++;
    const [all, labelled] = reached.get(node) ?? [0, 0];
    reached.set(node, [all + drawsOf(row), labelled + drawsOf(row) * labelOf(row)]);
  }
  expect(misplaced).toBe(0);
  expect(reached.size).toBeGreaterThan(100);
  expect([...reached.keys()].map((node) => [sums[node][0], sums[node][ones]])).toEqual([...reached.values()]);
});
