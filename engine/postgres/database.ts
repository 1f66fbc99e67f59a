import { once } from 'node:events';
import pg from 'pg';
import { identifier } from '../support/sql.js';

export interface Queryable {
  query<T = Record<string, unknown>>(sql: string, values?: unknown[]): Promise<T[]>;
}

export interface Connection extends Queryable {
  /** For COPY streams. */
  client: pg.PoolClient;
}

const { builtins } = pg.types;

/** Parses bigint as a number, and dates and timestamps as ISO text, so that rows are plain JSON. */
const types = new pg.TypeOverrides();
types.setTypeParser(builtins.INT8, Number);
types.setTypeParser(builtins.DATE, String);
const parseTimestamp = pg.types.getTypeParser(builtins.TIMESTAMPTZ) as (text: string) => Date;
types.setTypeParser(builtins.TIMESTAMPTZ, (text) => parseTimestamp(text).toISOString());

function queryable(client: pg.Pool | pg.PoolClient): Queryable {
  return { query: async <T>(sql: string, values?: unknown[]) => (await client.query(sql, values)).rows as T[] };
}

/** The Postgres database that holds the lake's catalog, the run history, the models and the published tables. */
export class Database implements Queryable {
  private readonly pool: pg.Pool;

  constructor(readonly url: string) {
    this.pool = new pg.Pool({ connectionString: url, types, max: 20, connectionTimeoutMillis: 10_000 });
    // Without these handlers a lost connection would crash the process. Its next query fails, and is handled there.
    this.pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  }

  query<T = Record<string, unknown>>(sql: string, values?: unknown[]): Promise<T[]> {
    return queryable(this.pool).query<T>(sql, values);
  }

  /** Runs `work` on one connection. After a failure the connection is closed, with whatever it still held. */
  async withConnection<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const client = await this.pool.connect();
    try {
      const result = await work({ ...queryable(client), client });
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  transaction<T>(work: (transaction: Connection) => Promise<T>, begin = 'begin'): Promise<T> {
    return this.withConnection(async (connection) => {
      await connection.query(begin);
      const result = await work(connection);
      await connection.query('commit');
      return result;
    });
  }

  /** LISTENs to `channel` on a dedicated connection. Rejects when that connection is lost or `signal` aborts. */
  listen(channel: string, receive: (payload: string) => void, signal: AbortSignal): Promise<void> {
    return this.withConnection(async ({ client }) => {
      client.on('notification', ({ payload = '' }) => receive(payload));
      await client.query(`listen ${identifier(channel)}`);
      await once(client, 'end', { signal });
      throw new Error('Postgres closed the connection');
    });
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}

/** A value for a `json` column. Postgres can store neither NUL nor half a surrogate pair. */
export function asJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) => (typeof part === 'string' ? storableText(part) : part));
}

export function storableText(text: string): string {
  return Buffer.from(text).toString().replaceAll('\0', '\uFFFD');
}
