import { countRows } from '../../platform/duckdb/session.js';
import { existingTables } from '../../lake/layout.js';
import { computedName, internalSchema } from '../../lake/names.js';
import type { StepContext } from '../../lake/step-context.js';
import { rowsOf } from '../../lake/relations.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { plural } from '../../platform/support/text.js';
import { hashed, resultsTable, withResults, type FunctionTable } from './results.js';

/** The table's rows without a call to its function, which may cost money or act on the world. */
export async function withKnownResults(
  context: StepContext,
  table: FunctionTable,
): Promise<{ rows: string; notes: string[] }> {
  const { store, plan, session } = context;
  const { name, inputs, settings } = table;
  const given = rowsOf(context, inputs[0]!);
  const hasResults = (await existingTables(store.database, plan.name)).has(
    `${internalSchema(plan.name)}.${computedName(name)}`,
  );
  const known = `(select hash as _hash from ${resultsTable(plan.name, name)} where version = ${literal(settings.version)})`;
  const unknown = hasResults
    ? `(select * exclude (_raw, _hash) from ${hashed(table, given)} anti join ${known} using (_hash))`
    : given;
  const withNulls = `select *, ${settings.columns.map((column) => `null as ${identifier(column.name)}`).join(', ')} from ${unknown}`;
  const count = await countRows(session, unknown);
  const note = `The function of ${name} is not called for a trial, so its columns are null in the ${plural(count, 'row')} that a run would call it for.`;
  return {
    rows: `(${hasResults ? `from ${withResults(plan.name, table, given)} union all` : ''} ${withNulls})`,
    notes: count > 0 ? [note] : [],
  };
}
