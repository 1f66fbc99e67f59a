import { binColumns, type FeatureColumns } from './features/binning.js';
import type { ClassGroup } from './trained-model.js';
import { chooseClass, groupProbability, predictOutputs, type Ensemble } from './trees/ensemble.js';

/** Up to this many rows times trees are scored in less time than a thread takes to start. */
const MAX_WORK_WITHOUT_THREADS = 400_000;

export function isWorthAThread({ trees }: Ensemble, rows: number): boolean {
  return rows * trees.length > MAX_WORK_WITHOUT_THREADS;
}

export function predictBatch({
  ensemble,
  features,
}: {
  ensemble: Ensemble;
  features: FeatureColumns;
}): Float64Array<ArrayBuffer> {
  return predictOutputs(ensemble, binColumns(features));
}

export interface Scorer {
  ensemble: Ensemble;
  /** Empty for regression. */
  classWeights: number[];
  groups: ClassGroup[];
}

/** The predicted number; or the predicted class's position, its probability, and that of each group. */
export function scoreColumns(
  { classWeights, groups }: Scorer,
  outputs: Float64Array<ArrayBuffer>,
): Float64Array<ArrayBuffer>[] {
  const width = classWeights.length;
  if (width === 0) return [outputs];
  const chosen = new Float64Array(outputs.length / width);
  const confidence = new Float64Array(chosen.length);
  for (let row = 0; row < chosen.length; row++) {
    const label = chooseClass(outputs, row, classWeights);
    chosen[row] = label;
    confidence[row] = outputs[row * width + label]!;
  }
  return [chosen, confidence, ...groups.map(({ members }) => groupProbability(outputs, width, members))];
}

export function scoreBatch({
  scorer,
  features,
}: {
  scorer: Scorer;
  features: FeatureColumns;
}): Float64Array<ArrayBuffer>[] {
  return scoreColumns(scorer, predictBatch({ ensemble: scorer.ensemble, features }));
}
