// The first copy of a large table keeps one Postgres process busy for about as long as the later tables take to build.
// So it begins as soon as the table is built, under a name that nobody is granted, and the publication only renames it.
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { TablePlan } from '../definition/table.js';
import { lakeTable } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { inTransaction } from '../lake/transaction.js';
import { useOneThread } from '../platform/duckdb/session.js';
import type { Queryable } from '../platform/postgres/database.js';
import { withLease } from '../platform/postgres/lease.js';
import { identifier } from '../platform/support/sql.js';
import { plural } from '../platform/support/text.js';
import { addKeySql, keyTraits } from './keys.js';
import { publishingLease } from './locks.js';
import { preparePublishing, withPostgresLink } from './postgres-link.js';
import { preloadedName } from './preloaded.js';
import { createTableSql, postgresTables, type PostgresTable } from './table-update.js';

export const MIN_PRELOADED_ROWS = 250_000;

/** Those of `tables` that are to be published and that Postgres lacks. */
export async function preloadable(database: Queryable, plan: Plan, tables: TablePlan[]): Promise<TablePlan[]> {
  // Default privileges would let others read the rows before the checks have passed.
  const sql = `select from pg_default_acl where defaclnamespace in (0, to_regnamespace($1)) and defaclobjtype = 'r'`;
  if ((await database.query(sql, [identifier(plan.name)])).length > 0) return [];
  const existing = namesOf(await postgresTables(database, plan.name));
  return tables.filter(({ name, publish, viewSql }) => publish && !viewSql && !existing.includes(name));
}

function copyAside(context: StepContext, table: TablePlan, existing: PostgresTable[]): Promise<void> {
  const { store, plan, session, runId } = context;
  return withPostgresLink(context, store.database, existing, (link) =>
    inTransaction(session, async () => {
      const { version } = (await readStates(context, [table.name])).tables[table.name]!;
      const aside = { ...table, name: preloadedName(runId, table.name, version) };
      if (existing.some(({ name }) => name === aside.name || name === table.name)) return;
      const rows = lakeTable(plan.name, table.name);
      await link.execute(createTableSql(plan, aside));
      const copied = await link.copy(aside, rows);
      for (const statement of addKeySql(plan, { ...aside, ...(await keyTraits(session, rows, table)) }))
        await link.execute(statement);
      context.log(`${plural(copied, 'row')}, hidden until they are published`);
    }),
  );
}

/** Copies a table to Postgres ahead of its publication, if it has turned out large. */
export async function preloadTable(context: StepContext, table: TablePlan): Promise<void> {
  const { store, plan } = context;
  const { signal } = context.session;
  if ((await readStates(context, [table.name])).tables[table.name]!.rows < MIN_PRELOADED_ROWS) return;
  await withLease(store.database, publishingLease(plan.name), signal, () =>
    store.lake.withReadOnlySession(async (session) => {
      await useOneThread(session);
      await copyAside({ ...context, session }, table, await preparePublishing(store.database, plan));
    }, signal),
  );
}
