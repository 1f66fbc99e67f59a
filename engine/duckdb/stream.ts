import type { DuckDBDataChunk, DuckDBResult } from '@duckdb/node-api';
import { duckdbApi } from './api.js';
import type { Session } from './session.js';

/** A stream that fails midway just ends, and the bindings hide its error. */
export function wasCutShort(result: DuckDBResult): boolean {
  return result.returnType === duckdbApi.ResultReturnType.INVALID;
}

/** Throws the error that cut a stream short, which running the query again without streaming shows. */
async function requireWhole(session: Session, sql: string, result: DuckDBResult): Promise<void> {
  if (!wasCutShort(result)) return;
  await session.run(`select max(hash(columns(*))) from query($1)`, [sql]);
  throw new Error('DuckDB stopped before it had read all rows.');
}

/** Hands a query's streaming result to `consume`, and throws afterwards if it did not get every row. */
export async function withStream<T>(
  session: Session,
  sql: string,
  consume: (result: DuckDBResult) => Promise<T>,
): Promise<T> {
  const result = await session.connection.stream(sql);
  const consumed = await consume(result);
  await requireWhole(session, sql, result);
  return consumed;
}

/** Streams a query. The session can run nothing else until the last chunk has been taken. */
export async function* streamChunks(session: Session, sql: string): AsyncGenerator<DuckDBDataChunk> {
  // The default of 1 MB stops DuckDB's threads after every other wide chunk.
  await session.run(`set streaming_buffer_size = '64MB'`);
  const result = await session.connection.stream(sql);
  for await (const chunk of result) {
    session.signal.throwIfAborted();
    yield chunk;
  }
  await requireWhole(session, sql, result);
}
