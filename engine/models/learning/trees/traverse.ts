import { withOwnWorkspace, withPadding, type Workspace } from '../../../platform/kernels/workspace.js';
import { sum } from '../columns/arrays.js';
import type { BinnedRows } from '../features/binned-rows.js';
import type { Tree } from './tree.js';

/** Rows are taken in blocks that stay in the processor's cache while all trees pass over them. */
const BLOCK_ROWS = 1024;

/** Copies a tree to where the kernels can reach it. */
function placeTree(workspace: Workspace, tree: Tree): Tree {
  const nodes = workspace.take<Int32Array>(Int32Array, tree.nodes.length);
  const values = workspace.take<Float32Array>(Float32Array, tree.values.length);
  nodes.set(tree.nodes);
  values.set(tree.values);
  return { ...tree, nodes, values };
}

const bytesOfTree = ({ nodes, values }: Tree): number => withPadding(nodes.byteLength) + withPadding(values.byteLength);

/** As `addTrees`, for arrays that are all in the workspace's memory. */
function addPlacedTrees(
  workspace: Workspace,
  trees: Tree[],
  { bins, rows, stride }: BinnedRows,
  sums: Float64Array,
  outputs: number,
): void {
  workspace.during(() => {
    const leaves = workspace.take<Int32Array>(Int32Array, BLOCK_ROWS).byteOffset;
    for (let start = 0; start < rows; start += BLOCK_ROWS) {
      const [block, count] = [bins.byteOffset + start * stride, Math.min(BLOCK_ROWS, rows - start)];
      for (const { nodes, depth, values, width, output } of trees) {
        const target = sums.byteOffset + 8 * (start * outputs + output);
        workspace.kernels.addTree(
          nodes.byteOffset,
          depth,
          values.byteOffset,
          width,
          block,
          stride,
          count,
          target,
          outputs,
          leaves,
        );
      }
    }
  });
}

/** Adds the trees' values to `sums`, which holds `outputs` numbers a row. */
export function addTrees(trees: Tree[], { bins, rows, stride }: BinnedRows, sums: Float64Array, outputs: number): void {
  const bytes =
    sum(trees.map(bytesOfTree)) + sum([stride, 8 * outputs, 4].map((each) => withPadding(BLOCK_ROWS * each)));
  withOwnWorkspace(bytes, (workspace) => {
    const placed = trees.map((tree) => placeTree(workspace, tree));
    const block = workspace.take<Uint8Array>(Uint8Array, BLOCK_ROWS * stride);
    const blockSums = workspace.take<Float64Array>(Float64Array, BLOCK_ROWS * outputs);
    for (let start = 0; start < rows; start += BLOCK_ROWS) {
      const end = Math.min(start + BLOCK_ROWS, rows);
      block.set(bins.subarray(start * stride, end * stride));
      blockSums.set(sums.subarray(start * outputs, end * outputs));
      addPlacedTrees(workspace, placed, { bins: block, rows: end - start, stride }, blockSums, outputs);
      sums.set(blockSums.subarray(0, (end - start) * outputs), start * outputs);
    }
  });
}
