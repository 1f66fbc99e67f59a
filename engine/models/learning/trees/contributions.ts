import { range } from '../columns/arrays.js';
import type { BinnedRows } from '../features/binned-rows.js';
import { applyLink, type Ensemble } from './ensemble.js';
import { childOf, featureOf } from './tree.js';

/** For each output, `typical` plus all features' `effects` is the row's prediction. */
export interface Explanation {
  typical: Float64Array;
  effects: Float64Array[];
}

const PATH_STEPS = 64;

/** Credits each step down each tree to the feature that decided it. */
export function explainRow(ensemble: Ensemble, { bins, stride }: BinnedRows, row: number): Explanation {
  const typical = Float64Array.from(ensemble.base);
  const effects = range(stride).map(() => new Float64Array(typical.length));
  for (const { nodes, values, width, output } of ensemble.trees) {
    for (let offset = 0; offset < width; offset++) typical[output + offset]! += values[offset]!;
    for (let node = 0, child; (child = childOf(nodes, node, bins, row * stride)) !== node; node = child) {
      const effect = effects[featureOf(nodes[2 * node]!)]!;
      for (let offset = 0; offset < width; offset++) {
        effect[output + offset]! += values[child * width + offset]! - values[node * width + offset]!;
      }
    }
  }
  return ensemble.link === 'softmax' ? asProbabilities(ensemble, { typical, effects }) : { typical, effects };
}

/** Applies the effects on the log-odds in turn, a sliver at a time, so that their order hardly matters. */
function asProbabilities(ensemble: Ensemble, logOdds: Explanation): Explanation {
  const position = logOdds.typical.slice();
  const probabilities = (): Float64Array => {
    const copy = position.slice();
    applyLink(ensemble, copy);
    return copy;
  };
  const typical = probabilities();
  const effects = logOdds.effects.map((effect) => new Float64Array(effect.length));
  let before = typical;
  for (let step = 0; step < PATH_STEPS; step++) {
    logOdds.effects.forEach((effect, feature) => {
      effect.forEach((value, output) => (position[output]! += value / PATH_STEPS));
      const after = probabilities();
      after.forEach((value, output) => (effects[feature]![output]! += value - before[output]!));
      before = after;
    });
  }
  return { typical, effects };
}
