import { StatementType, type DuckDBResult } from '@duckdb/node-api';
import type { Store } from '../store.js';
import { isSqlMistake, type Session } from '../support/duckdb.js';
import { HeadraceError, UsageError } from '../support/errors.js';
import { literal } from '../support/sql.js';

async function streamSelect(session: Session, sql: string): Promise<DuckDBResult> {
  if (sql.trim() === '') throw new UsageError('The query is empty. Try: show all tables');
  const statements = await session.connection.extractStatements(sql);
  if (statements.count !== 1) throw new UsageError('Give exactly one query. For PIVOT, list its values with IN.');
  const statement = await statements.prepare(0);
  if (statement.statementType !== StatementType.SELECT) {
    throw new UsageError('The lake is read-only here: give a SELECT, DESCRIBE, SHOW or SUMMARIZE query.');
  }
  return statement.stream();
}

/** Runs one read-only query of a user's on the lake, now or as of `snapshot`, and hands over its streaming result. */
export function queryLake<T>(
  store: Store,
  sql: string,
  consume: (result: DuckDBResult) => Promise<T>,
  snapshot?: number,
): Promise<T> {
  return store.lake.withReadOnlySession(async (session) => {
    await session.run(
      `set allowed_directories = [${literal(store.settings.lake)}]; set enable_external_access = false`,
    );
    try {
      return await consume(await streamSelect(session, sql));
    } catch (error) {
      if (isSqlMistake(error))
        throw new HeadraceError(error.message.replace(/^Failed to extract statements: /, ''), { cause: error });
      throw error;
    }
  }, snapshot);
}
