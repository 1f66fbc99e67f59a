import type { Session } from '../duckdb/session.js';

/** Held while snapshots expire, which must never happen during a write: DuckLake could lose its deletes. */
export const EXPIRY_LEASE = 'snapshot expiry';

/** A Postgres condition on `snapshot_id`: no run in progress, and nothing in the last `interval`, can have read it. */
export function isOlderThan(interval: string): string {
  return `snapshot_id < (
    select max(snapshot_id) from headrace_lake.ducklake_snapshot
    where snapshot_time <= least(now() - ${interval}, (select min(started_at) from headrace.runs where finished_at is null)))`;
}

/** Expires snapshots, and deletes the files that no other needs. Call it while holding `EXPIRY_LEASE`. */
export async function expire(session: Session, snapshots: { id: number }[]): Promise<void> {
  const versions = snapshots.map(({ id }) => id).join(', ');
  if (versions) await session.run(`call ducklake_expire_snapshots('lake', versions => [${versions}])`);
  await session.run(`call ducklake_cleanup_old_files('lake', cleanup_all => true)`);
}
