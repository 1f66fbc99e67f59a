import type { ModelPlan } from '../../definition/model.js';
import { Workspace, type Region } from '../../kernels/workspace.js';
import { countCodes, range, sum } from '../columns/arrays.js';
import { Residuals } from './criteria.js';
import { growTree } from './grow.js';
import { entryOf } from './layout.js';
import type { Learner, TrainingSet } from './learner.js';
import { SharedSet } from './shared-set.js';
import { addPlacedTrees, placeTree } from './traverse.js';
import type { Tree } from './tree.js';

/** Added to a leaf's weight, so that a leaf with little evidence takes a small step. */
const PENALTY = 10;

interface BoostingStep {
  set: TrainingSet;
  plan: ModelPlan;
  region: Region;
  output: number;
  /** One output after another, every row's prediction so far: the number itself, or the class's odds. */
  current: Float64Array;
  /** Receives this output's predictions. The other threads of the round still read `current`. */
  next: Float64Array;
}

function residualsOf(workspace: Workspace, { set: { rows, labels }, output, current }: BoostingStep): Float64Array {
  const { values, classCount } = labels;
  const residuals = workspace.take<Float64Array>(Float64Array, 2 * rows);
  if (classCount > 0) {
    workspace.kernels.classResiduals(
      current.byteOffset,
      classCount,
      output,
      values.byteOffset,
      rows,
      residuals.byteOffset,
    );
    return residuals;
  }
  for (let row = 0; row < rows; row++) {
    residuals[2 * row] = values[row]! - current[row]!;
    residuals[2 * row + 1] = 1;
  }
  return residuals;
}

function growOnResiduals(workspace: Workspace, step: BoostingStep): Tree {
  const { set, plan } = step;
  const entries = workspace.take<Int32Array>(Int32Array, set.rows);
  for (let row = 0; row < entries.length; row++) entries[row] = entryOf(row, 1);
  const penalty = Math.min(PENALTY, Math.max(1, set.rows / 500));
  const growth = { depth: plan.depth, minLeafRows: plan.minLeafRows ?? Math.min(20, Math.ceil(set.rows / 50)) };
  const criterion = new Residuals(workspace, set, residualsOf(workspace, step), penalty);
  const { nodes, sums, depth } = growTree(workspace, set, criterion, growth, entries);
  const values = Float32Array.from(sums, (node) => (plan.learningRate * node[1]!) / (node[2]! + penalty));
  return { nodes, values, width: 1, output: 0, depth };
}

export function growBoostedTree(step: BoostingStep): Tree {
  const { set, output } = step;
  const workspace = new Workspace(step.region);
  const tree = workspace.during(() => growOnResiduals(workspace, step));

  const isOdds = set.labels.classCount > 0;
  const [own, next] = [step.current, step.next].map((all) =>
    all.subarray(output * set.rows, (output + 1) * set.rows),
  ) as [Float64Array, Float64Array];
  const placed = placeTree(workspace, isOdds ? { ...tree, values: tree.values.map(Math.exp) } : tree);
  const steps = workspace.take<Float64Array>(Float64Array, set.rows);
  workspace.kernels.clear(steps.byteOffset, steps.byteLength);
  addPlacedTrees(workspace, [placed], set, steps, 1);
  for (let row = 0; row < own.length; row++) next[row] = isOdds ? own[row]! * steps[row]! : own[row]! + steps[row]!;
  return { ...tree, output };
}

/** Each round grows a tree for every class, side by side. Two classes need only one. */
export const fitBoosting: Learner = async (given, plan, pool, progress) => {
  const { rows, labels } = given;
  const { values, classCount } = labels;
  const start =
    classCount === 0
      ? [sum(values) / rows]
      : countCodes(values, classCount).map((count) => Math.max(count, 0.01) / rows);
  const outputs = classCount === 2 ? [1] : range(start.length);
  const shared = new SharedSet(given, plan, Math.min(pool.size, outputs.length), 1 + 2 * start.length);
  const set = { ...shared.set, labels: { classCount, values: shared.common.take<Float64Array>(Float64Array, rows) } };
  set.labels.values.set(values);
  const predictions = (): Float64Array => {
    const all = shared.common.take<Float64Array>(Float64Array, start.length * rows);
    start.forEach((value, output) => all.fill(value, output * rows, (output + 1) * rows));
    return all;
  };
  let [current, next] = [predictions(), predictions()];
  const trees: Tree[] = [];
  for (let round = 1; round <= plan.trees; round++) {
    trees.push(
      ...(await shared.map(outputs, (output, region) =>
        pool.run('growBoostedTree', { set, plan, region, output, current, next }),
      )),
    );
    [current, next] = [next, current];
    progress(round);
  }
  return classCount === 0
    ? { link: 'identity', base: start, trees }
    : { link: 'softmax', base: start.map(Math.log), trees };
};
