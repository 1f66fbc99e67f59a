import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { LEDGER } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import { writingTogether, type StepContext } from '../lake/step-context.js';
import { refreshTable } from './index.js';

/** Refreshes `tables` in turn, each after its inputs, and commits all of them or none. Their kinds must have `sharesCommits`. */
export function refreshTogether(
  context: StepContext,
  tables: TablePlan[],
  refresh: (shared: StepContext, table: TablePlan) => Promise<unknown> = refreshTable,
): Promise<void> {
  return writingTogether(context, namesOf(tables), async (shared) => {
    // One read of all states, which the commit then remembers.
    const names = tables.flatMap(({ name, inputs, source }) => [name, ...inputs, ...(source ? [LEDGER] : [])]);
    await readStates(shared, [...new Set(names)]);
    for (const table of tables) await refresh(shared, table);
  });
}
