import type { ModelPlan } from '../../definition/model.js';
import { isUserSqlError } from '../../platform/duckdb/session.js';
import { HeadraceError } from '../../platform/support/errors.js';
import type { TrainedModel } from './trained-model.js';

/** Turns DuckDB's refusal of a model's SQL, or of a value that it meets, into a message for the user. */
export async function explainingUserErrors<T>(plan: ModelPlan, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    if (!isUserSqlError(cause)) throw cause;
    throw new HeadraceError(
      `Model ${plan.name} cannot read its rows from ${plan.from}. ${cause.message.split('\n')[0]}\n` +
        'Check the SQL of its features and baseline, and that each feature of kind number is a number.',
      { cause },
    );
  }
}

export function predictsTheSameThing(plan: ModelPlan, model: TrainedModel): boolean {
  return model.task === plan.task && model.label.name === plan.label.name;
}

export function requireSameLabel(plan: ModelPlan, model: TrainedModel): void {
  if (predictsTheSameThing(plan, model)) return;
  throw new HeadraceError(
    `This version of model ${plan.name} was trained for ${model.task} of ${model.label.name}, but the pipeline ` +
      `now asks for ${plan.task} of ${plan.label.name}. Train it again, or choose a newer version.`,
  );
}
