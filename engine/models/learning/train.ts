import type { LearnerName, ModelPlan } from '../../definition/model.js';
import type { Session } from '../../platform/duckdb/session.js';
import { plural } from '../../platform/support/text.js';
import { priorOf } from './evaluation/metrics.js';
import { warningsOf, type ModelReport } from './report.js';
import { planSplit, type Split } from './split.js';
import { withThreads, type ThreadPool } from './threads/pool.js';
import type { TASKS } from './threads/tasks.js';
import type { TrainedModel } from './trained-model.js';
import { loadTrainingData, type TrainingData } from './training-data.js';
import { fitBoosting } from './trees/boosting.js';
import { fitForest } from './trees/forest.js';
import type { Learner } from './trees/learner.js';
import { fitLibraryForest } from './trees/library-forest.js';
import { explainingUserErrors } from './user-errors.js';

export type { TrainedModel };

export interface TrainingOptions {
  /** @default the machine's cores, up to 8 */
  threads?: number;
  progress?(message: string): void;
  /** Replaces the plan's split, for a benchmark that must hold out the same rows as its peer. */
  split?: Split;
}

export type TrainingResult =
  { kind: 'trained'; model: TrainedModel; report: ModelReport } | { kind: 'skipped'; reason: string };

const LEARNERS: Record<LearnerName, Learner<typeof TASKS>> = {
  forest: fitForest,
  boosting: fitBoosting,
  'ml-random-forest': fitLibraryForest,
};

const WEIGHT_POWERS = { none: 0, sqrt: 0.5, balanced: 1 };

const weightPower = ({ classWeights }: ModelPlan): number =>
  typeof classWeights === 'number' ? classWeights : WEIGHT_POWERS[classWeights];

/** Trains on every labelled row of `relation` that is not held out, and tests on those that are. */
export async function trainModel(
  session: Session,
  plan: ModelPlan,
  relation: string,
  options: TrainingOptions = {},
): Promise<TrainingResult> {
  const split = options.split ?? (await explainingUserErrors(plan, () => planSplit(session, plan, relation)));
  if (typeof split === 'string') return { kind: 'skipped', reason: split };
  return withThreads(session.signal, options.threads, async (pool) => {
    options.progress?.('reading features');
    const data = await explainingUserErrors(plan, () => loadTrainingData(session, plan, relation, split, pool));
    if (typeof data === 'string') return { kind: 'skipped', reason: data };

    const { set, features, classes } = data;
    const unit = plan.learner === 'boosting' ? 'round' : 'tree';
    options.progress?.(`training on ${plural(set.rows, 'row')}`);
    const ensemble = await LEARNERS[plan.learner](set, plan, pool, (done) =>
      options.progress?.(`${unit} ${done} of ${plan.trees}`),
    );
    const prior = priorOf(set.labels);
    const model: TrainedModel = {
      task: plan.task,
      learner: plan.learner,
      label: plan.label,
      classes,
      classWeights: classes.map((_, label) => (prior[label]! > 0 ? prior[label]! ** -weightPower(plan) : 0)),
      features,
      heldOut: split.heldOut,
      trainingRows: set.rows,
      ensemble,
    };
    options.progress?.(`testing on ${plural(data.test.data.rows, 'row')}`);
    return { kind: 'trained', model, report: await reportOn(plan, model, data, prior, split, pool) };
  });
}

async function reportOn(
  plan: ModelPlan,
  model: TrainedModel,
  { set, test, classes, segments }: TrainingData,
  prior: number[],
  split: Split,
  pool: ThreadPool,
): Promise<ModelReport> {
  const trial = { plan, model, data: test.data, truth: test.truth, classes };
  const [evaluation, importance, leak] = await Promise.all([
    pool.run('evaluate', {
      trial,
      baseline: { prior, declared: test.guesses },
      trainingLabels: set.labels,
      segments,
      days: test.days,
    }),
    pool.run('measureImportance', trial),
    pool.run('findLeak', { set, trial }),
  ]);
  return {
    ...evaluation,
    learner: plan.learner,
    trainingRows: set.rows,
    testRows: test.data.rows,
    split: split.description,
    importance,
    ...(leak && { leak }),
    warnings: warningsOf(plan, evaluation, leak),
  };
}
