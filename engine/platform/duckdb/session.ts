import type { DuckDBConnection, DuckDBInstance, DuckDBResult, DuckDBValue } from '@duckdb/node-api';
import { findExtension, type ExtensionName } from '../binaries/extensions.js';
import { literal } from '../support/sql.js';
import { duckdbApi } from './api.js';
import { RunningStatements } from './running-statements.js';
import { toJsonValue, type Row } from './values.js';

/** One DuckDB connection whose statements stop when `signal` aborts. */
export interface Session {
  readonly connection: DuckDBConnection;
  readonly signal: AbortSignal;
  /** Those of all sessions on the same database. */
  readonly running: RunningStatements;
  /** The time that its statements have taken, as it would be with no other session at work. */
  readonly workMs: number;
  /** Runs statements and returns the number of rows that the last one changed. */
  run(sql: string, values?: DuckDBValue[]): Promise<number>;
  /** For small results only: rows as JSON values, with dates and times as ISO text. */
  all<T = Row>(sql: string, values?: DuckDBValue[]): Promise<T[]>;
  /** The first row of a query that always has one. */
  one<T = Row>(sql: string, values?: DuckDBValue[]): Promise<T>;
  /** Begins a query whose rows are fetched chunk by chunk. Use it through `stream.ts`, which notices a failure midway. */
  stream(sql: string): Promise<DuckDBResult>;
  load(extension: ExtensionName): Promise<void>;
  /** Runs `work` on another connection to the same database, under the same signal. */
  fork<T>(work: (session: Session) => Promise<T>): Promise<T>;
}

/** As much of a session as parsing and binding need. */
export type Statements = Pick<Session, 'run' | 'all' | 'one'>;

/** An in-memory DuckDB that never downloads an extension by itself. */
export async function createDuckDb(options: Record<string, string> = {}): Promise<DuckDBInstance> {
  const instance = await duckdbApi().DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    ...options,
  });
  await withSession(instance, undefined, (session) =>
    session.run(`
      set global TimeZone = 'UTC';
      create macro logical_date() as coalesce(getvariable('logical_date')::date, current_date)`),
  );
  return instance;
}

const runningStatements = new WeakMap<DuckDBInstance, RunningStatements>();

export async function withSession<T>(
  instance: DuckDBInstance,
  signal: AbortSignal = new AbortController().signal,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const running = runningStatements.get(instance) ?? new RunningStatements();
  runningStatements.set(instance, running);
  const connection = await instance.connect();
  // An interrupt affects only a query that has already begun, so it is repeated until `work` has ended.
  let interrupting: NodeJS.Timeout | undefined;
  const interrupt = (): void => {
    interrupting = setInterval(() => connection.interrupt(), 20);
  };
  signal.addEventListener('abort', interrupt, { once: true });

  let workMs = 0;
  const track = <R>(run: () => Promise<R>): Promise<R> => running.track(run, (ms) => (workMs += ms));
  const session: Session = {
    connection,
    signal,
    running,
    get workMs() {
      return workMs;
    },
    async run(sql, values) {
      signal.throwIfAborted();
      return (await track(() => connection.run(sql, values))).rowsChanged;
    },
    async all<R>(sql: string, values?: DuckDBValue[]) {
      signal.throwIfAborted();
      return (await track(() => connection.runAndReadAll(sql, values))).convertRowObjects(toJsonValue) as R[];
    },
    async one<R>(sql: string, values?: DuckDBValue[]) {
      const [row] = await session.all<R>(sql, values);
      if (!row) throw new Error(`Expected a row from: ${sql}`);
      return row;
    },
    stream: (sql) => track(() => connection.stream(sql)),
    async load(extension) {
      await session.run(`load ${literal(await findExtension(extension))}`);
    },
    fork: (forkedWork) => withSession(instance, signal, forkedWork),
  };
  try {
    return await work(session);
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    signal.removeEventListener('abort', interrupt);
    clearInterval(interrupting);
    connection.closeSync();
  }
}

/** Runs `work` on a database of its own, which is gone afterwards. */
export async function withMemorySession<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const instance = await createDuckDb();
  try {
    return await withSession(instance, signal, work);
  } finally {
    instance.closeSync();
  }
}

/**
 * For a DuckDB whose work cannot be divided, such as one stream to or from a server. When a background thread takes such
 * work, the thread that asked for it spins until it is done, and takes a core from that server.
 */
export async function useOneThread(session: Session): Promise<void> {
  await session.run('set global threads = 1');
}

const USER_ERROR =
  /^(Binder|Parser|Catalog|Conversion|Invalid Input|Out of Range|Constraint|Not implemented|Mismatch Type) Error/;

/** DuckLake reports a lost Postgres connection with the same error types as a wrong query, so the text decides. */
const OUTAGE =
  /Unable to connect to Postgres|server closed the connection|terminating connection|no connection to the server|Failed to [^\n]*DuckLake|__ducklake_metadata/;

/** Whether DuckDB refused a query or its data, so that running it again would fail the same way. */
export function isUserSqlError(error: unknown): error is Error {
  return (
    error instanceof Error &&
    !OUTAGE.test(error.message) &&
    USER_ERROR.test(error.message.replace(/^Failed to extract statements: /, ''))
  );
}

export async function countRows(session: Session, relation: string): Promise<number> {
  return (await session.one<{ n: number }>(`select count(*) as n from ${relation}`)).n;
}

/** The names and types of a query's columns. It is bound, and not run. */
export async function resultColumns(session: Statements, sql: string): Promise<{ name: string; type: string }[]> {
  const rows = await session.all<{ column_name: string; column_type: string }>(`describe ${sql}`);
  return rows.map((row) => ({ name: row.column_name, type: row.column_type }));
}
