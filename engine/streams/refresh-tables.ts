import { modelOf } from '../definition/lookup.js';
import type { ModelPlan } from '../definition/model.js';
import type { TablePlan } from '../definition/table.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { materializationOf, refreshTable } from '../materializations/index.js';
import { refreshTogether } from '../materializations/together.js';
import { walkGraph } from '../support/graph.js';

/**
 * Does the work of a run's table steps in this process, since a workflow for each micro-batch would cost more than the
 * batch does. `settle` stands for the train step.
 */
export async function refreshTables(
  context: StepContext,
  tables: TablePlan[],
  settle?: (context: StepContext, model: ModelPlan) => Promise<unknown>,
): Promise<void> {
  // A refresh makes views under the names of its inputs, so each needs a connection of its own.
  const refresh = (table: TablePlan): Promise<Outcome> =>
    context.session.fork(async (session) => {
      if (table.model) await settle?.({ ...context, session }, modelOf(context.plan, table.model));
      return refreshTable({ ...context, session }, table);
    });
  const results = await Promise.allSettled(walkGraph(tables, ({ inputs }) => inputs, refresh));
  const failure = results.find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
}

/** The same in one commit, if the tables allow that. After a failure they go one by one, so that the others are kept. */
export async function refreshTablesAtOnce(context: StepContext, tables: TablePlan[]): Promise<void> {
  if (!tables.every((table) => materializationOf(table).sharesCommits)) return refreshTables(context, tables);
  await context.session
    .fork((session) => refreshTogether({ ...context, session }, tables))
    .catch(() => refreshTables(context, tables));
}
