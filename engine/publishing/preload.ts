// The first copy of a large table keeps one Postgres process busy for longer than the later tables take to build. So it
// begins as soon as the table is built, under a name that nobody is granted. The publication only renames it.
import type { TablePlan } from '../definition/table.js';
import { useOneThread } from '../duckdb/session.js';
import { lakeTable } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import { inTransaction, type Outcome, type StepContext } from '../lake/step-context.js';
import { withLease } from '../postgres/lease.js';
import { identifier } from '../support/sql.js';
import { plural } from '../support/text.js';
import { addKeySql, keyTraits } from './keys.js';
import { preparePublishing, withPostgresLink } from './postgres-link.js';
import { preloadedName } from './preloaded.js';
import { createTableSql } from './table-update.js';

const MIN_ROWS = 250_000;

export async function isWorthPreloading({ store, plan }: StepContext, table: TablePlan, rows = 0): Promise<boolean> {
  if (!table.publish || rows < MIN_ROWS) return false;
  // Default privileges would let others read the rows before the checks have passed.
  const sql = 'select where to_regclass($1) is null and not exists (select from pg_default_acl)';
  return (await store.database.query(sql, [identifier(plan.name, table.name)])).length > 0;
}

function copyAside(context: StepContext, table: TablePlan): Promise<Outcome> {
  const { store, plan, session, runId } = context;
  const { database } = store;
  return withLease(database, `${plan.name} publication`, session.signal, async () => {
    const existing = await preparePublishing(database, plan);
    return withPostgresLink(context, database, existing, (link) =>
      inTransaction(session, async () => {
        const { version } = (await readStates(context, [table.name])).tables[table.name]!;
        const name = preloadedName(runId, table.name, version);
        if (existing.some((each) => [name, table.name].includes(each.name))) return { detail: 'it is there already' };
        const rows = lakeTable(plan.name, table.name);
        await link.execute(createTableSql(plan, { ...table, name }));
        const copied = await link.copy({ ...table, name }, rows);
        const traits = await keyTraits(session, rows, table);
        for (const statement of addKeySql(plan, { ...table, name, ...traits })) await link.execute(statement);
        return { detail: `${plural(copied, 'row')}, hidden until they are published` };
      }),
    );
  });
}

export function preloadTable(context: StepContext, table: TablePlan): Promise<Outcome> {
  return context.store.lake.withSeparateSession(context.session.signal, async (session) => {
    await useOneThread(session);
    return copyAside({ ...context, session }, table);
  });
}
