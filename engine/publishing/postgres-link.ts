import { randomUUID } from 'node:crypto';
import type { Workspace } from '../lake/workspace.js';
import { fingerprint } from '../support/fingerprint.js';
import { identifier, literal } from '../support/sql.js';

/** Postgres as DuckDB reaches it. Inside a DuckDB transaction, all of this shares one Postgres transaction. */
export interface PostgresLink {
  /** Runs Postgres's own SQL. */
  execute(sql: string): Promise<void>;
  /** Copies a DuckDB relation into a table of the pipeline's schema, and gives the number of rows. */
  copy(table: string, relation: string): Promise<number>;
}

/** Call it while holding the pipeline's publishing lease. */
export async function withPostgresLink<T>(
  { store, plan, session }: Workspace,
  work: (link: PostgresLink) => Promise<T>,
): Promise<T> {
  // A publisher that lost its lease may be frozen in its transaction, and would hold its row locks for ever.
  const applicationName = `headrace publish ${fingerprint(plan.name)}`;
  await store.database.query(
    `select pg_terminate_backend(pid) from pg_stat_activity
     where application_name = $1 and datname = current_database() and usename = current_user and xact_start is not null`,
    [applicationName],
  );

  // Attached anew each time, so that DuckDB's picture of the schema is never stale.
  const alias = `postgres_${randomUUID().replaceAll('-', '')}`;
  await session.run(`
    attach ${literal(store.database.url)} as ${alias} (type postgres, schema ${literal(plan.name)});
    set pg_null_byte_replacement = '\uFFFD'`);
  const link: PostgresLink = {
    async execute(sql) {
      await session.run(
        `call postgres_execute(${literal(alias)}, ${literal(`set local application_name = ${literal(applicationName)}; ${sql}`)})`,
      );
    },
    copy: (table, relation) =>
      session.run(`insert into ${identifier(alias, plan.name, table)} by name from ${relation}`),
  };
  try {
    return await work(link);
  } finally {
    await session.connection.run(`detach ${alias}`).catch(() => {});
  }
}
