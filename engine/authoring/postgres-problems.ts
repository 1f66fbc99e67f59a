import { namesOf, tableOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { postgresType } from '../definition/postgres-types.js';
import type { TablePlan } from '../definition/table.js';
import { isRefusedQuery, panelSql } from '../serve/dashboard/panel-data.js';
import { Database, type Queryable } from '../platform/postgres/database.js';
import { clashMessage, postgresTables } from '../publish/table-update.js';
import { PUBLISH_URL } from '../publish/team-database.js';
import { readPublication } from '../lake/store/publication.js';
import { codeOf, messageOf } from '../platform/support/errors.js';
import { findSecret } from '../platform/support/secrets.js';
import { identifier } from '../platform/support/sql.js';

export const hasPanelQueries = ({ dashboard }: Plan): boolean => dashboard.panels.some(({ view }) => view);

function emptyTable({ name, columns }: TablePlan): string {
  const values = columns.map((column) => `null::${postgresType(column.type)} as ${identifier(column.name)}`);
  return `${identifier(name)} as (select ${values.join(', ')} where false)`;
}

/** Has Postgres plan each panel's query on tables without rows. Nothing is created. */
async function panelProblems(database: Database, plan: Plan): Promise<string[]> {
  const problems: string[] = [];
  for (const { name, view, drillDown } of plan.dashboard.panels) {
    for (const query of [view, drillDown].filter((each) => each !== undefined)) {
      const tables = query.reads.map((table) => emptyTable(tableOf(plan, table)));
      await database.query(`explain ${panelSql(query, tables)}`).catch((error: unknown) => {
        if (!isRefusedQuery(error)) throw error;
        problems.push(
          `dashboard.panels.${name}: panels run in Postgres, which refuses this query: ${messageOf(error)}. Write it in SQL that Postgres takes too.`,
        );
      });
    }
  }
  return problems;
}

function viewsOn(database: Queryable, table: string, columns: string[]): Promise<{ view: string; column: string }[]> {
  return database.query(
    `select distinct ev_class::regclass::text as view, attname as column
     from pg_depend join pg_rewrite r on classid = 'pg_rewrite'::regclass and r.oid = objid
       join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
     where refobjid = to_regclass($1) and attname = any($2) order by 1, 2`,
    [table, columns],
  );
}

/** A view that only counts rows depends on no column. */
async function viewsOfTable(database: Queryable, table: string): Promise<string[]> {
  const rows = await database.query<{ view: string }>(
    `select distinct ev_class::regclass::text as view
     from pg_depend join pg_rewrite r on classid = 'pg_rewrite'::regclass and r.oid = objid
     where refobjid = to_regclass($1) order by 1`,
    [table],
  );
  return rows.map(({ view }) => view);
}

/** The user's own objects that are in the way of publishing. */
async function obstacles(database: Queryable, plan: Plan): Promise<string[]> {
  const existing = await postgresTables(database, plan.name);
  // The team's database has no such table before the first publication.
  const publication = await readPublication(database, plan.name).catch((error: unknown) => {
    if (codeOf(error) !== '42P01') throw error;
  });
  const problems: string[] = [];
  for (const { name, columns } of plan.tables.filter(({ publish }) => publish)) {
    const found = existing.find((table) => table.name === name);
    const published = publication?.tables.find((table) => table.name === name);
    if (found && !published) problems.push(clashMessage(plan.name, name));
    if (!found || !published) continue;
    const altered = namesOf(published.columns).filter(
      (column) => !columns.some((kept) => kept.name === column && postgresType(kept.type) === found.types[column]),
    );
    for (const { view, column } of await viewsOn(database, identifier(plan.name, name), altered))
      problems.push(
        `Postgres will not drop or retype ${plan.name}.${name}.${column} while the view ${view} reads it. Drop that view first.`,
      );
  }
  for (const { name } of publication?.tables ?? []) {
    if (plan.tables.some((table) => table.name === name && table.publish)) continue;
    for (const view of await viewsOfTable(database, identifier(plan.name, name)))
      problems.push(
        `${plan.name}.${name} is no longer published, and Postgres will not drop it while the view ${view} reads it. Drop that view first.`,
      );
  }
  return problems;
}

/** What Postgres would refuse of a plan that DuckDB has accepted. */
export async function postgresProblems(database: Database, plan: Plan): Promise<string[]> {
  return [...(await obstacles(database, plan)), ...(await panelProblems(database, plan))];
}

/** The same for the database that gets a second copy of the tables, if there is one. */
export async function teamDatabaseProblems(plan: Plan): Promise<string[]> {
  const url = findSecret(PUBLISH_URL);
  if (!url) return [];
  const database = new Database(url);
  const problems = await obstacles(database, plan)
    .catch((error: unknown) => [`it cannot be read: ${messageOf(error)}. Check the address.`])
    .finally(() => database.close());
  return problems.map((problem) => `${PUBLISH_URL}: ${problem}`);
}
