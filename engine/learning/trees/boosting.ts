import type { ModelPlan } from '../../definition/model.js';
import { countCodes, range, sharedArray, sum } from '../columns/arrays.js';
import { Residuals } from './criteria.js';
import { addTrees } from './traverse.js';
import type { Tree } from './tree.js';
import { growTree } from './grow.js';
import type { Learner, TrainingSet } from './learner.js';
import { entryOf } from './row-passes.js';

/** Added to a leaf's weight, so that a leaf with little evidence takes a small step. */
const PENALTY = 10;

interface BoostingStep {
  set: TrainingSet;
  plan: ModelPlan;
  output: number;
  /** For each output, every row's prediction so far: the number itself, or the class's odds. */
  current: Float64Array[];
  /** Receives this output's predictions. The other threads of the round still read `current`. */
  next: Float64Array;
}

function residualsOf({ set, output, current }: BoostingStep): Float64Array {
  const { values, classCount } = set.labels;
  const own = current[output]!;
  const residuals = new Float64Array(2 * set.rows);
  for (let row = 0; row < set.rows; row++) {
    if (classCount === 0) {
      residuals[2 * row] = values[row]! - own[row]!;
      residuals[2 * row + 1] = 1;
      continue;
    }
    let total = 0;
    for (let label = 0; label < classCount; label++) total += current[label]![row]!;
    const probability = own[row]! / total;
    residuals[2 * row] = Number(values[row] === output) - probability;
    residuals[2 * row + 1] = probability * (1 - probability);
  }
  return residuals;
}

export function growBoostedTree(step: BoostingStep): Tree {
  const { set, plan, output, current, next } = step;
  const entries = new Int32Array(set.rows);
  for (let row = 0; row < set.rows; row++) entries[row] = entryOf(row, 1);
  const penalty = Math.min(PENALTY, Math.max(1, set.rows / 500));
  const growth = { depth: plan.depth, minLeafRows: plan.minLeafRows ?? Math.min(20, Math.ceil(set.rows / 50)) };
  const { nodes, sums, depth } = growTree(set, new Residuals(set, residualsOf(step), penalty), growth, entries);
  const values = Float32Array.from(sums, (node) => (plan.learningRate * node[1]!) / (node[2]! + penalty));
  const tree = { nodes, values, width: 1, output: 0, depth };

  const isOdds = set.labels.classCount > 0;
  const own = current[output]!;
  next.fill(0);
  addTrees([isOdds ? { ...tree, values: values.map(Math.exp) } : tree], set, next, 1);
  for (let row = 0; row < set.rows; row++) next[row] = isOdds ? own[row]! * next[row]! : own[row]! + next[row]!;
  return { ...tree, output };
}

/** Each round grows a tree for every class, side by side. Two classes need only one. */
export const fitBoosting: Learner = async (set, plan, pool, progress) => {
  const { values, classCount } = set.labels;
  const start =
    classCount === 0
      ? [sum(values) / set.rows]
      : countCodes(values, classCount).map((count) => Math.max(count, 0.01) / set.rows);
  const predictions = (): Float64Array[] =>
    start.map((value) => sharedArray<Float64Array>(Float64Array, set.rows).fill(value));
  let [current, next] = [predictions(), predictions()];
  const outputs = classCount === 2 ? [1] : range(start.length);
  const trees: Tree[] = [];
  for (let round = 1; round <= plan.trees; round++) {
    const steps = outputs.map((output) => ({ set, plan, output, current, next: next[output]! }));
    trees.push(...(await Promise.all(steps.map((step) => pool.run('growBoostedTree', step)))));
    [current, next] = [next, current];
    progress(round);
  }
  return classCount === 0
    ? { link: 'identity', base: start, trees }
    : { link: 'softmax', base: start.map(Math.log), trees };
};
