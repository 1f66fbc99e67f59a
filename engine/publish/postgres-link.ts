import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { postgresType } from '../definition/postgres-types.js';
import type { TablePlan } from '../definition/table.js';
import { countRows } from '../platform/duckdb/session.js';
import type { StepContext } from '../lake/step-context.js';
import type { Database, Queryable } from '../platform/postgres/database.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { identifier, identifiers, literal } from '../platform/support/sql.js';
import { postgresTables, type PostgresTable } from './table-update.js';
import { asPostgresRows, copiedColumns, isUnbounded, refusingNul } from './values.js';

/** Postgres as DuckDB reaches it. Inside a DuckDB transaction, all of this shares one Postgres transaction. */
export interface PostgresLink {
  /** Runs Postgres's own SQL. */
  execute(sql: string): Promise<void>;
  /** Copies a DuckDB relation into a table of the pipeline's schema, and gives the number of rows. */
  copy(table: Pick<TablePlan, 'name' | 'columns'>, relation: string): Promise<number>;
}

/** A name for the published tables' columns, unless the publication is about to create or alter any. */
function unchangingShape(plan: Plan, existing: PostgresTable[]): string | undefined {
  const published = plan.tables.filter(({ publish }) => publish);
  const shapes = published.map(({ name }) => [name, existing.find((table) => table.name === name)?.types] as const);
  const isSettled = published.every(({ columns }, index) =>
    isDeepStrictEqual(
      shapes[index]![1],
      Object.fromEntries(columns.map(({ name, type }) => [name, postgresType(type)])),
    ),
  );
  return isSettled ? fingerprint([plan.name, shapes]) : undefined;
}

const applicationNameOf = (plan: Plan): string => `headrace publish ${fingerprint(plan.name)}`;

/** A publisher that lost its lease may be frozen in its transaction, and would hold its row locks for ever. */
async function endFrozenPublishers(database: Queryable, plan: Plan): Promise<void> {
  await database.query(
    `select pg_terminate_backend(pid) from pg_stat_activity
     where application_name = $1 and datname = current_database() and usename = current_user and xact_start is not null`,
    [applicationNameOf(plan)],
  );
}

/** Gives the tables of the pipeline's schema, which it creates if need be. Call it while holding the publishing lease. */
export async function preparePublishing(database: Queryable, plan: Plan): Promise<PostgresTable[]> {
  // Even with IF NOT EXISTS, Postgres asks for the right to create schemas.
  if ((await database.query('select from pg_namespace where nspname = $1', [plan.name])).length === 0)
    await database.query(`create schema if not exists ${identifier(plan.name)}`);
  await endFrozenPublishers(database, plan);
  return postgresTables(database, plan.name);
}

/** Call it while holding the pipeline's publishing lease. */
export async function withPostgresLink<T>(
  { plan, session }: StepContext,
  database: Database,
  existing: PostgresTable[],
  work: (link: PostgresLink) => Promise<T>,
): Promise<T> {
  const applicationName = applicationNameOf(plan);
  // DuckDB caches a schema when it attaches it, so an attachment is reused only while the columns stay the same.
  const shape = unchangingShape(plan, existing);
  const url = await database.libpqUrl();
  const alias = `postgres_${shape ? fingerprint([shape, url]) : randomUUID().replaceAll('-', '')}`;
  await session.run(`
    attach if not exists ${literal(url)} as ${alias} (type postgres, schema ${literal(plan.name)});
    set pg_null_byte_replacement = '\uFFFD'`);
  const isLenient = plan.sources.some(({ columns }) => columns.some(({ onUnreadable }) => onUnreadable === 'null'));
  const link: PostgresLink = {
    async execute(sql) {
      await session.run(
        `call postgres_execute(${literal(alias)}, ${literal(`set local application_name = ${literal(applicationName)}; ${sql}`)})`,
      );
    },
    async copy({ name, columns }, given) {
      const relation = isLenient ? given : refusingNul(name, columns, given);
      if (!columns.some(isUnbounded))
        return session.run(
          `insert into ${identifier(alias, plan.name, name)} by name select ${copiedColumns(columns)} from ${relation}`,
        );
      for await (const rows of asPostgresRows(session, columns, relation))
        await link.execute(
          `insert into ${identifier(plan.name, name)} (${identifiers(namesOf(columns))}) select * from ${rows} given`,
        );
      return countRows(session, relation);
    },
  };
  try {
    return await work(link);
  } finally {
    if (!shape) await session.connection.run(`detach ${alias}`).catch(() => {});
  }
}
