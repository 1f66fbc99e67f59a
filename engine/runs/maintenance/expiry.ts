import type { Session } from '../../platform/duckdb/session.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { snapshotsOfRuns } from '../history.js';
import { expireStates } from '../../lake/store/table-states.js';

export interface ExpiryPolicy {
  /** How long every snapshot is kept. */
  keepSeconds: number;
  /** How long those that runs left, or saw live, are kept. Without it, they and those of all model versions stay. */
  keepDays?: number;
  /** Expires only the snapshots that this pipeline's steps made. */
  pipeline?: string;
}

/**
 * Expires old snapshots and deletes the files that only they needed. It always spares those that are published, that
 * live models were trained or last tested on, or that a run in progress may be reading. Call it while holding `EXPIRY_LEASE`.
 */
export async function expireSnapshots(
  database: Queryable,
  session: Session,
  { keepSeconds, keepDays, pipeline }: ExpiryPolicy,
): Promise<number> {
  const runs = await snapshotsOfRuns(database, keepDays);
  const expired = await database.query<{ id: number }>(
    `with live as (
       select distinct on (pipeline, model) pipeline, model, version from headrace.promotions order by pipeline, model, position desc
     )
     select snapshot_id as id from headrace_lake.ducklake_snapshot_changes
     where snapshot_id < (
         select max(snapshot_id) from headrace_lake.ducklake_snapshot
         where snapshot_time <= least(now() - $1 * interval '1 second', $2))
       and ($5::text is null or commit_message = $5)
       and snapshot_id not in (select unnest($3::bigint[]))
       and snapshot_id not in (
         select snapshot from headrace.model_versions where $4 or (pipeline, model, version) in (select * from live))
       and snapshot_id not in (select snapshot from headrace.label_watermarks)
       and snapshot_id not in (
         select value::bigint from headrace.versions, jsonb_each_text(snapshots)
         where live_until is null or ($4 or live_until > now() - $6 * interval '1 day')
           and exists (select from headrace.runs where finished_at >= live_from and finished_at < live_until))`,
    [keepSeconds, runs.inUseSince, runs.snapshots, keepDays === undefined, pipeline, keepDays],
  );
  const versions = expired.map(({ id }) => id).join(', ');
  if (versions) await session.run(`call ducklake_expire_snapshots('lake', versions => [${versions}])`);
  await session.run(`call ducklake_cleanup_old_files('lake', cleanup_all => true)`);
  await expireStates(database);
  await database.query(
    `delete from headrace.versions where live_until is not null and exists (
       select from jsonb_each_text(snapshots)
       where not exists (select from headrace_lake.ducklake_snapshot where snapshot_id = value::bigint))`,
  );
  return expired.length;
}
