import type { Queryable } from '../platform/postgres/database.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { identifier } from '../platform/support/sql.js';

/** No table of a pipeline starts with an underscore. */
const PREFIX = '_preloaded_';

/** The Postgres table into which a run has copied one version of a table, ahead of its publication. */
export const preloadedName = (runId: string, table: string, version: number): string =>
  PREFIX + fingerprint([runId, table, version]);

/** Drops those that no publication has taken. */
export async function dropPreloaded(database: Queryable, pipeline: string): Promise<void> {
  const tables = await database.query<{ name: string }>(
    `select relname as name from pg_class
     where relnamespace = to_regnamespace($1) and relkind = 'r' and starts_with(relname, '${PREFIX}')`,
    [identifier(pipeline)],
  );
  for (const { name } of tables) await database.query(`drop table if exists ${identifier(pipeline, name)}`);
}
