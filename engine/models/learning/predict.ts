import type { Label, ModelPlan } from '../../definition/model.js';
import type { Column } from '../../definition/table.js';
import type { Session } from '../../platform/duckdb/session.js';
import { parenthesised } from '../../platform/support/sql.js';
import { sum } from './columns/arrays.js';
import { scanBatches, type Batch } from './columns/scan.js';
import { unfamiliarValue, type Unfamiliar } from './features/unfamiliar.js';
import type { LearningOptions, Predictor } from './learner.js';
import { predictorOf, withLearnerContext } from './learners.js';
import { POSITION, requestRelation } from './request-rows.js';
import { scoreColumns } from './score-columns.js';
import { classGroups, labelOf, type TrainedModel } from './trained-model.js';
import { explainingUserErrors, requireSameLabel } from './user-errors.js';

interface Contribution {
  feature: string;
  /** What the feature's SQL gave for this row. */
  value: number | string | null;
  /** How far the feature moved `confidence`, or the predicted number, from `typical`. */
  contribution: number;
  /** How far it moved each of the declared probabilities. */
  probabilities: Record<string, number>;
}

export interface Prediction {
  prediction: Label;
  /** The probability of the predicted class. Absent for regression. */
  confidence?: number;
  /** The model's declared `probabilities`. */
  probabilities: Record<string, number>;
  /** Empty for regression. */
  classes: { label: Label; probability: number }[];
  /** The predicted class's probability, or the predicted number, before anything is known of the row. Absent for Python. */
  typical?: number;
  /** Strongest first. With `typical` they add up to `confidence`, or to the predicted number. Empty for Python. */
  contributions: Contribution[];
  /** The numbers outside their training range, and the categories that no training row had. */
  unfamiliar: Unfamiliar[];
}

type FeatureValues = Contribution['value'][];

async function predictBatch(
  plan: ModelPlan,
  model: TrainedModel,
  predictor: Predictor,
  batch: Batch,
): Promise<Prediction[]> {
  const { classes, features } = model;
  const labels = classes.map((text) => labelOf(text, plan.label.type));
  const groups = labels.length > 0 ? classGroups(plan, classes) : [];
  const explanations = predictor.explain?.(batch.columns);
  const outputs = await predictor.predict(batch.columns);
  const [predicted, confidence, ...ofGroups] = scoreColumns(outputs, model, groups);
  const stride = outputs.length / batch.rows;

  const values = batch.chunks.flatMap((chunk) => chunk.getRows() as FeatureValues[]);
  return values.map((given, row) => {
    const output = confidence ? predicted![row]! : 0;
    const explanation = explanations?.[row];
    const contributions = (explanation?.effects ?? []).map((effect, index) => ({
      feature: features[index]!.name,
      value: given[index] ?? null,
      contribution: effect[output]!,
      probabilities: Object.fromEntries(
        groups.map(({ name, members }) => [name, sum(members.map((label) => effect[label]!))]),
      ),
    }));
    return {
      ...(confidence
        ? { prediction: labels[output]!, confidence: confidence[row]! }
        : { prediction: predicted![row]! }),
      probabilities: Object.fromEntries(groups.map(({ name }, index) => [name, ofGroups[index]![row]!])),
      classes: labels.map((label, index) => ({ label, probability: outputs[row * stride + index]! })),
      typical: explanation?.typical[output],
      contributions: contributions.sort((a, b) => Math.abs(b.contribution) - Math.abs(a.contribution)),
      unfamiliar: features.flatMap((feature, index) => unfamiliarValue(feature, given[index] ?? null) ?? []),
    };
  });
}

/** Scores and explains the rows of a request. Each may have any of `columns`, those of the model's table. */
export async function predictRows(
  session: Session,
  plan: ModelPlan,
  model: TrainedModel,
  columns: Column[],
  rows: Record<string, unknown>[],
  options: LearningOptions = {},
): Promise<Prediction[]> {
  requireSameLabel(plan, model);
  if (rows.length === 0) return [];
  const from = `${await requestRelation(session, columns, rows)} order by ${POSITION}`;
  const leading = model.features.map(
    ({ kind, sql }) => `${parenthesised(sql)}::${kind === 'number' ? 'double' : 'varchar'}`,
  );
  return explainingUserErrors(plan, () =>
    withLearnerContext(session, plan, options, async (context) => {
      const predictor = predictorOf(model, context);
      const predictions: Prediction[][] = [];
      for await (const batch of scanBatches(session, { leading, readers: predictor.readers, from }))
        predictions.push(await predictBatch(plan, model, predictor, batch));
      return predictions.flat();
    }),
  );
}
