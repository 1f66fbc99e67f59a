import { namesOf } from '../definition/lookup.js';
import { columnDeclarations } from '../definition/query.js';
import type { TablePlan } from '../definition/table.js';
import type { Queryable } from '../postgres/database.js';
import { columnNamesOf, hasCatalog, type TableRef } from '../store/catalog.js';
import { identifier } from '../support/sql.js';
import { LEDGER_COLUMNS, ledgerRows } from './ledger.js';
import { bronzeName, changesName, internalSchema, lakeTable, LEDGER, QUARANTINE, stateName } from './names.js';
import { fenceOutWriters } from './state.js';
import { writing, type StepContext } from './step-context.js';

const QUARANTINE_COLUMNS =
  'batch bigint, file varchar, line bigint, stage varchar, cause varchar, reason varchar, raw varchar';
const BRONZE_COLUMNS = '_batch bigint, _line bigint, situation_date date';

interface Placement extends TableRef {
  /** What follows the name in CREATE TABLE. */
  body: string;
}

/** The lake tables that have `table`'s columns: itself, and its change log if it keeps one. */
export function placementsOf(pipeline: string, table: TablePlan): Placement[] {
  const columns = columnDeclarations(table.columns);
  const changes = {
    schema: internalSchema(pipeline),
    name: changesName(table.name),
    body: `(_version bigint, _sign integer, ${columns})`,
  };
  return [{ schema: pipeline, name: table.name, body: `(${columns})` }, ...(table.hasChangeLog ? [changes] : [])];
}

/** A pipeline's lake tables as `schema.table`. Asking DuckLake's catalog in Postgres is far quicker than asking DuckDB. */
export async function existingTables(database: Queryable, pipeline: string): Promise<Set<string>> {
  if (!(await hasCatalog(database))) return new Set();
  const rows = await database.query<{ name: string }>(
    `select schema_name || '.' || table_name as name
     from headrace_lake.ducklake_table t join headrace_lake.ducklake_schema s using (schema_id)
     where t.end_snapshot is null and s.end_snapshot is null and schema_name = any($1)`,
    [[pipeline, internalSchema(pipeline)]],
  );
  return new Set(namesOf(rows));
}

export async function hasLedger(database: Queryable, pipeline: string): Promise<boolean> {
  return (await existingTables(database, pipeline)).has(`${pipeline}.${LEDGER}`);
}

/** Rewrites a ledger of format 2 with the columns that it lacks, in one commit. */
async function upgradeLedger(context: StepContext): Promise<void> {
  const { plan, session, store } = context;
  const isOld = async (): Promise<boolean> => {
    const columns = await columnNamesOf(store.database, { schema: plan.name, name: LEDGER });
    return columns.length > 0 && !columns.includes('connector');
  };
  if (!(await isOld())) return;
  await writing(context, LEDGER, async () => {
    if (!(await isOld())) return;
    const ledger = lakeTable(plan.name, LEDGER);
    await session.run(`
      create or replace temp table _ledger as from ${ledgerRows(ledger)};
      drop table ${ledger};
      create table ${ledger} (${LEDGER_COLUMNS});
      insert into ${ledger} by name from _ledger`);
    await fenceOutWriters(context, LEDGER);
  });
}

/** Creates the tables that the plan needs and the lake lacks, in one commit, so that steps side by side need no DDL. */
export async function prepareLayout(context: StepContext): Promise<void> {
  const { plan, session, store } = context;
  const internal = internalSchema(plan.name);
  const needed: Placement[] = [
    { schema: plan.name, name: LEDGER, body: `(${LEDGER_COLUMNS})` },
    { schema: plan.name, name: QUARANTINE, body: `(${QUARANTINE_COLUMNS})` },
    ...plan.sources.map(({ name }) => ({ schema: plan.name, name: bronzeName(name), body: `(${BRONZE_COLUMNS})` })),
    ...plan.tables.flatMap((table) => placementsOf(plan.name, table)),
    ...[LEDGER, ...namesOf(plan.tables)].map((name) => ({
      schema: internal,
      name: stateName(name),
      body: `as select 'null' as state`,
    })),
  ];
  const missing = async (): Promise<Placement[]> => {
    const existing = await existingTables(store.database, plan.name);
    return needed.filter(({ schema, name }) => !existing.has(`${schema}.${name}`));
  };
  await upgradeLedger(context);
  if ((await missing()).length === 0) return;

  await writing(context, LEDGER, async () => {
    for (const schema of [plan.name, internal])
      await session.run(`create schema if not exists ${identifier('lake', schema)}`);
    for (const { schema, name, body } of await missing())
      await session.run(`create table ${lakeTable(schema, name)} ${body}`);
  });
}
