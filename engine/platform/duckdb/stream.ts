import type { DuckDBDataChunk, DuckDBResult } from '@duckdb/node-api';
import { duckdbApi } from './api.js';
import type { Session } from './session.js';

/** Whether a streaming result failed midway. DuckDB's Node bindings end such a stream without raising its error. */
export function wasCutShort(result: DuckDBResult): boolean {
  return result.returnType === duckdbApi().ResultReturnType.INVALID;
}

/** If the stream failed, runs the query again without streaming, so that its real error is thrown. */
async function requireComplete(session: Session, sql: string, result: DuckDBResult): Promise<void> {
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
  const result = await session.stream(sql);
  const consumed = await consume(result);
  await requireComplete(session, sql, result);
  return consumed;
}

/** Streams a query. The session can run nothing else until the last chunk has been taken. */
export async function* streamChunks(session: Session, sql: string): AsyncGenerator<DuckDBDataChunk> {
  // The default of 1 MB holds only about two chunks of a wide table, so DuckDB's threads would keep waiting for us.
  await session.run(`set streaming_buffer_size = '64MB'`);
  const result = await session.stream(sql);
  for await (const chunk of result) {
    session.signal.throwIfAborted();
    yield chunk;
  }
  await requireComplete(session, sql, result);
}
