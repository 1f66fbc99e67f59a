import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from './database.js';

const LEASE_SECONDS = 10;

/**
 * A worker that freezes in the middle of a commit keeps that transaction's row locks after its lease has ended, and
 * every later commit to the lake would wait for them. This ends such a session once it has been idle for as long as a
 * lease lasts, but only if it has written to Headrace's own schemas and another session is waiting for it.
 */
const END_STALLED_COMMITS = `
  select pg_terminate_backend(idle.pid) from pg_stat_activity idle
  where datname = current_database() and usename = current_user
    and state = 'idle in transaction' and state_change < now() - interval '${LEASE_SECONDS}s'
    and exists (
      select from pg_locks join pg_class on pg_class.oid = relation
      where pid = idle.pid and mode = 'RowExclusiveLock'
        and relnamespace in (to_regnamespace('headrace'), to_regnamespace('headrace_lake'))
    )
    and exists (select from pg_stat_activity where wait_event_type = 'Lock' and idle.pid = any(pg_blocking_pids(pid)))`;

/**
 * Runs `work` while holding the lease `name`, or several: an advisory lock on a session that Postgres ends if it stays idle for
 * 10 seconds. So a frozen worker cannot keep its replacement out. It may still wake and try to commit, which is why
 * each commit also rewrites a row that the replacement's commit conflicts with.
 *
 * `excluding` names a second lease that nobody can take meanwhile. Several holders may exclude the same one.
 */
export function withLease<T>(
  database: Database,
  name: string | string[],
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
  excluding?: string,
): Promise<T> {
  return database.withConnection(async (connection) => {
    await connection.query(`set idle_session_timeout = '${LEASE_SECONDS}s'`);
    const lock = `select 1 where case when $2::text is null or pg_try_advisory_lock_shared(hashtextextended('headrace ' || $2, 0))
      then pg_try_advisory_lock(hashtextextended('headrace ' || $1, 0)) end`;
    // Always in the same order, so that two who each want several cannot wait for each other.
    for (const each of [name].flat().sort())
      while ((await connection.query(lock, [each, excluding])).length === 0) await sleep(25, undefined, { signal });

    let renewal: Promise<unknown> = Promise.resolve();
    const renewing = setInterval(() => {
      // Any query renews the lease. This one also frees `work` if it is waiting for a frozen worker.
      renewal = renewal.then(() => connection.query(END_STALLED_COMMITS)).catch(() => {});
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
