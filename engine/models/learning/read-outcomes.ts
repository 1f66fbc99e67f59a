import type { ModelPlan } from '../../definition/model.js';
import type { Session } from '../../platform/duckdb/session.js';
import { joined } from './columns/arrays.js';
import type { Outcomes } from './evaluation/outcomes.js';
import { featureColumns } from './features/binning.js';
import { featureReader } from './features/feature-reader.js';
import { readLabelledRows } from './labelled-rows.js';
import { isWorthAThread, predictBatch } from './score-batch.js';
import { withThreads } from './threads/pool.js';
import type { TrainedModel } from './trained-model.js';

/** Runs a model on the labelled rows of `relation`, and gives its outputs beside the labels. */
export async function readOutcomes(
  session: Session,
  plan: ModelPlan,
  model: TrainedModel,
  relation: string,
): Promise<Outcomes> {
  const read = await readLabelledRows(session, plan, relation, 'true', model.features.map(featureReader));
  const columns = read.columns.map((parts) => joined<Float32Array>(Float32Array, parts));
  const input = { ensemble: model.ensemble, features: featureColumns(model.features, columns) };
  const outputs = isWorthAThread(model.ensemble, read.labels.length)
    ? await withThreads(session.signal, 1, (pool) => pool.run('predictBatch', input))
    : predictBatch(input);

  const decode = (code: number | undefined, classes: (string | null)[]): string | number | null => {
    if (code === undefined || !Number.isFinite(code)) return null;
    return plan.task === 'regression' ? code : (classes[code] ?? null);
  };
  return {
    labels: Array.from(read.labels, (code) => decode(code, read.classes)!),
    guesses: Array.from(read.labels, (_, row) => decode(read.guesses?.[row], read.guessedClasses)),
    outputs: Array.from(outputs),
  };
}
