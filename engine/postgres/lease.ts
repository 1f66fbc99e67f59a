import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.js';

const LEASE_SECONDS = 10;

/**
 * Runs `work` while no other process holds `name`. Postgres ends a session that stops renewing, so a frozen worker
 * cannot keep its replacement out. It may still wake and carry on: commits have fences of their own for that.
 * A lease named in `excluding` cannot be taken meanwhile, though others may exclude it too.
 */
export function withLease<T>(
  database: Database,
  name: string,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
  excluding?: string,
): Promise<T> {
  return database.withConnection(async (connection) => {
    await connection.query(`set idle_session_timeout = '${LEASE_SECONDS}s'`);
    const lock = `select 1 where case when $2::text is null or pg_try_advisory_lock_shared(hashtextextended('headrace ' || $2, 0))
      then pg_try_advisory_lock(hashtextextended('headrace ' || $1, 0)) end`;
    while ((await connection.query(lock, [name, excluding])).length === 0) await sleep(25, undefined, { signal });

    let renewal: Promise<unknown> = Promise.resolve();
    const renewing = setInterval(() => {
      renewal = renewal.then(() => connection.query('select 1')).catch(() => {});
    }, 2000);
    try {
      return await work();
    } finally {
      clearInterval(renewing);
      await renewal;
      // This fails only when the session is gone, and the lock with it.
      await connection.query('select pg_advisory_unlock_all(); reset idle_session_timeout').catch(() => {});
    }
  });
}
