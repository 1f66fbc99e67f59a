import type { ModelPlan } from '../../definition/model.js';
import { isUserSqlError, type Session } from '../../platform/duckdb/session.js';
import { plural } from '../../platform/support/text.js';
import { joined } from './columns/arrays.js';
import { featureReader } from './features/feature-reader.js';
import { readLabelledRows, recodeClasses, type LabelledRows } from './labelled-rows.js';
import { formatScore, type ModelReport } from './report.js';
import { withThreads } from './threads/pool.js';
import type { TrainedModel } from './trained-model.js';
import { predictsTheSameThing } from './user-errors.js';

export interface Comparison {
  candidateIsWorse: boolean;
  summary: string;
}

/** Sums in another order differ by about this share. */
const ROUNDING = 1e-9;

function incomparable(reason: string): Comparison {
  return { candidateIsWorse: false, summary: `not compared with the live version, ${reason}` };
}

/** Judges both models by the candidate's headline metric, on the rows that neither of them trained on. */
export async function compareModels(
  session: Session,
  plan: ModelPlan,
  relation: string,
  candidate: { model: TrainedModel; report: ModelReport },
  live: TrainedModel,
): Promise<Comparison> {
  if (!predictsTheSameThing(plan, live)) return incomparable('which predicts something else');
  const models = [candidate.model, live];
  const heldOut = [...new Set(models.map((model) => `(${model.heldOut})`))].join(' and ');
  let read: LabelledRows;
  try {
    read = await readLabelledRows(
      session,
      plan,
      relation,
      heldOut,
      models.flatMap(({ features }) => features.map(featureReader)),
    );
  } catch (error) {
    if (!isUserSqlError(error)) throw error;
    return incomparable(`whose features can no longer be read from ${plan.from}`);
  }
  if (read.labels.length === 0) return incomparable('which may have trained on all of the held-out rows');

  const [ours, theirs] = await withThreads(session.signal, undefined, (pool) =>
    Promise.all(
      models.map((model) => {
        const columns = read.columns
          .splice(0, model.features.length)
          .map((parts) => joined<Float32Array>(Float32Array, parts));
        const classes = [...new Set([...model.classes, ...read.classes.map(String)])];
        const truth = read.labels.slice();
        if (plan.task === 'classification') recodeClasses(truth, read.classes, classes);
        const transfer = columns.map(({ buffer }) => buffer as ArrayBuffer);
        return pool.run('evaluateColumns', { plan, model, columns, truth, classes }, transfer);
      }),
    ),
  );
  const { metric: headline, higherIsBetter } = candidate.report.headline;
  // Rows of a single class have no AUC.
  const metric = ours![headline] === null ? 'accuracy' : headline;
  const [score, liveScore] = [ours![metric]!, theirs![metric]!];
  return {
    candidateIsWorse: (higherIsBetter ? liveScore - score : score - liveScore) > ROUNDING * liveScore,
    summary:
      `${metric} ${formatScore(score)} against ${formatScore(liveScore)} for the live version, ` +
      `on the same ${plural(read.labels.length, 'held-out row')}`,
  };
}
