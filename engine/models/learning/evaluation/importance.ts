import { sum } from '../columns/arrays.js';
import type { ModelReport } from '../report.js';
import { predictOutputs } from '../trees/ensemble.js';
import type { Trial } from './evaluate.js';
import { brierScore, regressionScores } from './metrics.js';

const MOST_ROWS = 4000;

/**
 * How much the squared error on held-out rows grows when a feature is taken from another row. Unlike the gains inside
 * the trees, this gives nothing to a feature that only helped to memorise the training rows.
 */
export function measureImportance({ model, data, truth: allTruth }: Trial): ModelReport['importance'] {
  const truth = allTruth.subarray(0, MOST_ROWS);
  const [rows, { stride }] = [truth.length, data];
  const errorWithout = (feature?: number): number => {
    const bins = data.bins.slice(0, rows * stride);
    // Rows are in the order of their hashes, so the next row is a random one.
    for (let row = 0; feature !== undefined && row < rows; row++) {
      bins[row * stride + feature] = data.bins[((row + 1) % rows) * stride + feature]!;
    }
    const outputs = predictOutputs(model.ensemble, { bins, rows, stride });
    if (model.task === 'regression') return regressionScores(truth, outputs).rmse ** 2;
    return brierScore(truth, outputs, model.classes.length);
  };
  const error = errorWithout();
  const rises = model.features.map((_, feature) => Math.max(0, errorWithout(feature) - error));
  return model.features
    .map(({ name }, feature) => ({ feature: name, share: rises[feature]! / (sum(rises) || 1) }))
    .sort((a, b) => b.share - a.share);
}
