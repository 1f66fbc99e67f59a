import type { DuckDBResult } from '@duckdb/node-api';
import { isUserSqlError, type Session } from '../platform/duckdb/session.js';
import { withStream } from '../platform/duckdb/stream.js';
import { findAll } from '../platform/duckdb/syntax-tree.js';
import type { Store } from './store/store.js';
import { HeadraceError, messageOf, UsageError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { exposeTrialTable, TRIAL_CATALOG, trialsFolder } from './trial-tables.js';

/** Only queries can be serialised, so this tells them from other statements without binding or running anything. Gives its tree. */
async function requireOneQuery(session: Session, sql: string): Promise<unknown> {
  const { json } = await session.one<{ json: string }>('select json_serialize_sql($1::varchar) as json', [sql]);
  const tree = JSON.parse(json) as { error_type?: string; statements?: unknown[] };
  // A syntax error is left to the query itself, whose message shows the place.
  if (tree.error_type === 'parser') return [];
  if (!tree.statements) {
    throw new UsageError(
      'The lake is read-only here: give a SELECT, DESCRIBE, SHOW or SUMMARIZE query, or a PIVOT that lists its values.',
    );
  }
  if (tree.statements.length !== 1) throw new UsageError('Give exactly one query, such as: show all tables');
  return tree.statements;
}

/** Runs one read-only query of a user's on the lake, now or as of `snapshot`, and hands over its streaming result. */
export function queryLake<T>(
  store: Store,
  sql: string,
  consume: (result: DuckDBResult) => Promise<T>,
  snapshot?: number,
): Promise<T> {
  return store.lake.withReadOnlySession(async (session) => {
    const trials = findAll(
      await requireOneQuery(session, sql),
      (node) => node.catalog_name?.toLowerCase() === TRIAL_CATALOG,
    );
    try {
      for (const { schema_name: pipeline = '', table_name: table = '' } of trials)
        await exposeTrialTable(store.trials, session, pipeline.toLowerCase(), table.toLowerCase());
      await session.run(
        `set allowed_directories = [${literal(store.settings.lake)}, ${literal(trialsFolder(store))}]; set enable_external_access = false`,
      );
      return await withStream(session, sql, consume);
    } catch (error) {
      if (messageOf(error).startsWith('Permission Error'))
        throw new UsageError('A query reads the lake only, not other files. Take them in with "headrace run".');
      if (!isUserSqlError(error)) throw error;
      throw new HeadraceError(error.message.replace(/^Failed to extract statements: /, ''), { cause: error });
    }
  }, snapshot);
}
