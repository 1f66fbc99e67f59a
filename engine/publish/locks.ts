// ALTER TABLE needs a table to itself, and while it waits for one long query, every new reader waits behind it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { StepContext } from '../lake/step-context.js';
import type { Queryable } from '../platform/postgres/database.js';
import { messageOf } from '../platform/support/errors.js';

const WAIT_MS = 500;
const PAUSE_MS = 1000;

export class TablesInUse extends Error {
  constructor(readonly tables: string[]) {
    super(`${tables.join(', ')} could not be locked`);
  }
}

/** Locks `tables`, which are quoted, for the rest of `execute`'s transaction. Call it inside `retryWhileInUse`. */
export async function lockTables(execute: (sql: string) => Promise<unknown>, tables: string[]): Promise<void> {
  if (tables.length === 0) return;
  // The time-out is for each table, and readers of the first wait for all.
  const timeout = Math.ceil(WAIT_MS / tables.length);
  try {
    await execute(`set local lock_timeout = ${timeout}; lock table ${tables.join(', ')}; set local lock_timeout = 0`);
  } catch (error) {
    throw /lock timeout|deadlock detected/.test(messageOf(error)) ? new TablesInUse(tables) : error;
  }
}

/** Queries are not shown, since they may hold values that the run's log should not keep. */
function holdersOf(database: Queryable, tables: string[]): Promise<{ transaction: string; who: string }[]> {
  return database.query(
    `select distinct virtualtransaction as transaction,
       concat_ws(', ', 'process ' || pid, 'user ' || usename, nullif(application_name, ''),
         'since ' || to_char(xact_start at time zone 'UTC', 'HH24:MI:SS "UTC"')) as who
     from pg_locks join pg_stat_activity using (pid)
     where granted and datname = current_database() and relation in (select to_regclass(unnest($1::text[])))`,
    [tables],
  );
}

/** Repeats `work` until it gets its locks. In between it waits, in nobody's way, for the sessions that held them. */
export async function retryWhileInUse<T>(
  { session, log }: Pick<StepContext, 'session' | 'log'>,
  database: Queryable,
  work: () => Promise<T>,
): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof TablesInUse)) throw error;
      let holders = await holdersOf(database, error.tables);
      const names = error.tables.join(', ').replaceAll('"', '');
      if (holders.length > 0) log(`waiting to alter ${names}, in use by ${holders.map(({ who }) => who).join('; ')}`);
      do {
        await sleep(PAUSE_MS, undefined, { signal: session.signal });
        const still = new Set((await holdersOf(database, error.tables)).map(({ transaction }) => transaction));
        holders = holders.filter(({ transaction }) => still.has(transaction));
      } while (holders.length > 0);
    }
  }
}

export const publishingLease = (pipeline: string): string => `${pipeline} publication`;
