import { modelOf } from '../definition/lookup.js';
import type { ModelPlan } from '../definition/model.js';
import type { TablePlan } from '../definition/table.js';
import { buildDerived } from '../lake/derived.js';
import { cleanSilver } from '../lake/silver.js';
import type { Workspace } from '../lake/workspace.js';
import { scoreTable } from '../models/scoring.js';

export type BeforeScoring = (workspace: Workspace, model: ModelPlan) => Promise<unknown>;

async function advance(workspace: Workspace, table: TablePlan, beforeScoring?: BeforeScoring): Promise<unknown> {
  const { recipe } = table;
  if (recipe.kind === 'silver') return cleanSilver(workspace, table);
  if (recipe.kind !== 'scores') return buildDerived(workspace, table);
  await beforeScoring?.(workspace, modelOf(workspace.plan, recipe.model));
  return scoreTable(workspace, table);
}

/** Does the steps of `tables` in this process, each as soon as those of its inputs are done. */
export async function advanceTables(
  workspace: Workspace,
  tables: TablePlan[],
  beforeScoring?: BeforeScoring,
): Promise<void> {
  const steps = new Map<string, Promise<unknown>>();
  for (const table of tables) {
    const inputs = Promise.all(table.inputs.map((input) => steps.get(input)));
    // A step's views go by the names of its inputs, so each needs a connection of its own.
    const step = (): Promise<unknown> =>
      workspace.session.fork((session) => advance({ ...workspace, session }, table, beforeScoring));
    steps.set(table.name, inputs.then(step));
  }
  const failure = (await Promise.allSettled(steps.values())).find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
}
