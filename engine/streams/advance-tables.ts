import { modelOf } from '../definition/lookup.js';
import type { ModelPlan } from '../definition/model.js';
import type { TablePlan } from '../definition/table.js';
import { buildDerived } from '../lake/derived.js';
import type { StepContext } from '../lake/step-context.js';
import { scoreTable } from '../materializations/scores.js';
import { cleanSilver } from '../materializations/silver.js';

export type BeforeScoring = (context: StepContext, model: ModelPlan) => Promise<unknown>;

async function advance(context: StepContext, table: TablePlan, beforeScoring?: BeforeScoring): Promise<unknown> {
  const { recipe } = table;
  if (recipe.kind === 'silver') return cleanSilver(context, table);
  if (recipe.kind !== 'scores') return buildDerived(context, table);
  await beforeScoring?.(context, modelOf(context.plan, recipe.model));
  return scoreTable(context, table);
}

/** Does the steps of `tables` in this process, each as soon as those of its inputs are done. */
export async function advanceTables(
  context: StepContext,
  tables: TablePlan[],
  beforeScoring?: BeforeScoring,
): Promise<void> {
  const steps = new Map<string, Promise<unknown>>();
  for (const table of tables) {
    const inputs = Promise.all(table.inputs.map((input) => steps.get(input)));
    // A step's views go by the names of its inputs, so each needs a connection of its own.
    const step = (): Promise<unknown> =>
      context.session.fork((session) => advance({ ...context, session }, table, beforeScoring));
    steps.set(table.name, inputs.then(step));
  }
  const failure = (await Promise.allSettled(steps.values())).find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
}
