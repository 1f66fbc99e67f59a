import type { ModelPlan } from '../../definition/model.js';
import type { Session } from '../../platform/duckdb/session.js';
import { plural } from '../../platform/support/text.js';
import { trialOf } from './evaluation/evaluate.js';
import { measureImportance } from './evaluation/importance.js';
import { priorOf } from './evaluation/metrics.js';
import type { Fit, LearnerContext, LearningOptions } from './learner.js';
import { learnerOf, withLearnerContext } from './learners.js';
import { warningsOf, type ModelReport } from './report.js';
import { planSplit, type Sides, type Split } from './split.js';
import type { TrainedModel } from './trained-model.js';
import { loadTrainingData, type TrainingData } from './training-data.js';
import { explainingUserErrors } from './user-errors.js';

export type { TrainedModel };

export interface TrainingOptions extends LearningOptions {
  /** Replaces the plan's split, for a benchmark that must hold out the same rows as its peer. */
  split?: Split;
}

export type TrainingResult =
  { kind: 'trained'; model: TrainedModel; report: ModelReport } | { kind: 'skipped'; reason: string };

interface Fitting {
  model: TrainedModel;
  fit: Fit;
  data: TrainingData;
  prior: number[];
}

const WEIGHT_POWERS = { none: 0, sqrt: 0.5, balanced: 1 };

const weightPower = ({ classWeights }: ModelPlan): number =>
  typeof classWeights === 'number' ? classWeights : WEIGHT_POWERS[classWeights];

/**
 * Trains on every labelled row of `relation` that is not held out, and tests on those that are. After a time split, it
 * then trains again on all days.
 */
export async function trainModel(
  session: Session,
  plan: ModelPlan,
  relation: string,
  options: TrainingOptions = {},
): Promise<TrainingResult> {
  const split = options.split ?? (await explainingUserErrors(plan, () => planSplit(session, plan, relation)));
  if (typeof split === 'string') return { kind: 'skipped', reason: split };
  return withLearnerContext(session, plan, options, async (context) => {
    const tested = await fitModel(session, relation, split, context).then(async (fitting) =>
      typeof fitting === 'string' ? fitting : testModel(fitting, split, context),
    );
    if (typeof tested === 'string') return { kind: 'skipped', reason: tested };
    if (!split.refit) return { kind: 'trained', ...tested };

    const final = await fitModel(session, relation, split.refit, context);
    if (typeof final === 'string') return { kind: 'skipped', reason: final };
    const refit = { rows: final.model.trainingRows, lastDay: split.refit.lastDay };
    return { kind: 'trained', model: { ...final.model, tested: tested.model }, report: { ...tested.report, refit } };
  });
}

/** Gives the reason, if nothing can be learned. */
async function fitModel(
  session: Session,
  relation: string,
  sides: Sides,
  context: LearnerContext,
): Promise<Fitting | string> {
  const { plan, pool, progress } = context;
  const learner = learnerOf(plan);
  progress?.('reading features');
  const data = await explainingUserErrors(plan, () =>
    loadTrainingData(session, plan, relation, sides, pool, learner.needsValues),
  );
  if (typeof data === 'string') return data;

  const { set, features, classes } = data;
  progress?.(`training on ${plural(set.rows, 'row')}`);
  const fit = await learner.fit(data, context);
  const prior = priorOf(set.labels);
  const model: TrainedModel = {
    task: plan.task,
    learner: plan.learner,
    label: plan.label,
    classes,
    classWeights: classes.map((_, label) => (prior[label]! > 0 ? prior[label]! ** -weightPower(plan) : 0)),
    features,
    heldOut: sides.heldOut,
    trainingRows: set.rows,
    ...fit.fitted,
  };
  return { model, fit, data, prior };
}

async function testModel(
  { model, fit, data: { set, test, classes, segments }, prior }: Fitting,
  split: Split,
  { plan, pool, progress }: LearnerContext,
): Promise<{ model: TrainedModel; report: ModelReport }> {
  const { truth, days } = test;
  progress?.(`testing on ${plural(truth.length, 'row')}`);
  const [evaluation, importance, leaks] = await Promise.all([
    fit.predictHeldOut(truth.length).then((outputs) => {
      const trial = trialOf(plan, model, outputs, truth, classes);
      const baseline = { prior, declared: test.guesses };
      return pool.run('evaluate', { trial, baseline, trainingLabels: set.labels, segments, days }, [outputs.buffer]);
    }),
    measureImportance(model, fit, truth),
    pool.run('findLeaks', { set, test, features: plan.features }),
  ]);
  const report = {
    ...evaluation,
    learner: plan.learner,
    ...('python' in model && { packages: model.python.packages }),
    trainingRows: set.rows,
    testRows: truth.length,
    split: split.description,
    importance,
    ...(leaks.length > 0 && { leak: leaks[0], leaks }),
    warnings: [...warningsOf(plan, evaluation, leaks), ...fit.warnings],
  };
  return { model, report };
}
