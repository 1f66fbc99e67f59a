import { once } from 'node:events';
import pg from 'pg';
import { identifier } from '../support/sql.js';
import { connect, type Server } from './connect.js';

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

function queryable(client: pg.PoolClient): Queryable {
  return { query: async <T>(sql: string, values?: unknown[]) => (await client.query(sql, values)).rows as T[] };
}

/** The Postgres database that holds the lake's catalog, the run history, the models and the published tables. */
export class Database implements Queryable {
  private server?: Promise<Server>;
  private isClosed = false;

  /** `url` is anything that psql takes. Give DuckDB `libpqUrl()` instead. */
  constructor(readonly url: string) {}

  query<T = Record<string, unknown>>(sql: string, values?: unknown[]): Promise<T[]> {
    return this.withConnection((connection) => connection.query<T>(sql, values));
  }

  /** The address for DuckDB, whose sessions then have the same settings as ours. */
  async libpqUrl(): Promise<string> {
    return (await this.open()).libpqUrl;
  }

  /** A client outside the pool, which the caller connects and ends. */
  async newClient(): Promise<pg.Client> {
    return (await this.open()).newClient();
  }

  /** Runs `work` on one connection. After a failure the connection is closed, with whatever it still held. */
  async withConnection<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const client = await this.checkOut();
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
      // Postgres does not tell who listens, so this lock does.
      await client.query('select pg_advisory_lock_shared(hashtext($1), 0)', [channel]);
      await once(client, 'end', { signal });
      throw new Error('Postgres closed the connection');
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.forget(this.server);
  }

  private open(): Promise<Server> {
    if (this.isClosed) return Promise.reject(new Error('The connection to Postgres has been closed'));
    return (this.server ??= connect(this.url, { types, max: 20 }).catch((error: unknown) => {
      this.server = undefined;
      throw error;
    }));
  }

  private async checkOut(): Promise<pg.PoolClient> {
    const server = this.open();
    const { pool } = await server;
    try {
      return await pool.connect();
    } catch (error) {
      // After a failover, the server may differ in what it offers, such as TLS. A pool that is only busy stays.
      if (pool.totalCount === 0 && pool.waitingCount === 0) await this.forget(server);
      throw error;
    }
  }

  private async forget(server: Promise<Server> | undefined): Promise<void> {
    if (this.server !== server) return;
    this.server = undefined;
    await (await server?.catch(() => undefined))?.pool.end();
  }
}

/** Whether any process is in `Database.listen` on `channel`. */
export async function hasListener(database: Queryable, channel: string): Promise<boolean> {
  const sql = `select from pg_locks join pg_database on pg_database.oid = database
    where datname = current_database() and locktype = 'advisory' and (classid, objid, objsubid) = (hashtext($1)::oid, 0, 2)`;
  return (await database.query(sql, [channel])).length > 0;
}

/** A value for a `json` column. Postgres can store neither NUL nor half a surrogate pair. */
export function asJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) => (typeof part === 'string' ? storableText(part) : part));
}

export function storableText(text: string): string {
  return Buffer.from(text).toString().replaceAll('\0', '\uFFFD');
}
