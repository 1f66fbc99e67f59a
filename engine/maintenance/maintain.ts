import { basename } from 'node:path/posix';
import type { Plan } from '../definition/pipeline.js';
import type { Session } from '../duckdb/session.js';
import { compactPipeline } from '../lake/compaction.js';
import { expire, EXPIRY_LEASE, isOlderThan } from '../lake/expiry.js';
import { withLease } from '../postgres/lease.js';
import { unfinishedRuns } from '../runs/history.js';
import type { StoredFile } from '../storage/storage.js';
import { hasCatalog, neededFileNames } from '../store/catalog.js';
import type { Store } from '../store/store.js';

export interface Maintenance {
  mergedFiles: number;
  expiredSnapshots: number;
  deletedFiles: number;
  freedBytes: number;
}

/** Longer than any attempt takes between writing a file and committing it. */
const ORPHAN_AGE_MS = 86_400_000;

/** The plan of each pipeline's newest run, since a worker has no pipeline's files. */
async function latestPlans({ database }: Store): Promise<Plan[]> {
  const rows = await database.query<{ plan: Plan }>(
    `select plan from headrace.plans
     where id in (select distinct on (pipeline) plan_id from headrace.runs order by pipeline, position desc)`,
  );
  return rows.map(({ plan }) => plan);
}

/**
 * Keeps the snapshots that runs left for `keepDays`, and those in between, of which a stream makes several a second, for
 * an hour. Always spares those that are published, that live models were trained on, or that a run may be reading.
 */
async function expireSnapshots({ database }: Store, session: Session, keepDays: number): Promise<number> {
  const expired = await database.query<{ id: number }>(
    `with live as (
       select distinct on (pipeline, model) pipeline, model, version from headrace.promotions order by pipeline, model, position desc
     )
     select snapshot_id as id from headrace_lake.ducklake_snapshot
     where ${isOlderThan(`least($1 * interval '1 day', '1 hour')`)}
       and snapshot_id not in (select snapshot from headrace.model_versions join live using (pipeline, model, version))
       and snapshot_id not in (select (publication ->> 'snapshot')::bigint from headrace.publications)
       and snapshot_id not in (select snapshot from headrace.runs where snapshot >= 0 and finished_at > now() - $1 * interval '1 day')`,
    [keepDays],
  );
  await expire(session, expired);
  return expired.length;
}

/** Files that killed attempts wrote and never committed. DuckLake's own search would take any Parquet file for one. */
async function removeOrphans({ database, storage }: Store, files: StoredFile[]): Promise<void> {
  // A run that has been interrupted for days may still come back for its files.
  if ((await unfinishedRuns(database)).length > 0) return;
  const needed = await neededFileNames(database);
  const isOurs = (key: string): boolean =>
    /^\.(staging|uploads)\/|^\w+\/\w+\/(ducklake|batch)-[^/]*\.parquet$/.test(key);
  for (const { key, modifiedAt } of files) {
    if (isOurs(key) && !needed.has(basename(key)) && Date.now() - modifiedAt.getTime() > ORPHAN_AGE_MS)
      await storage.remove(key);
  }
}

/** Merges small files, expires snapshots older than `keepDays` and deletes the files that only those needed. */
export async function maintainLake(store: Store, keepDays: number, signal?: AbortSignal): Promise<Maintenance> {
  const result = { mergedFiles: 0, expiredSnapshots: 0, deletedFiles: 0, freedBytes: 0 };
  if (!(await hasCatalog(store.database))) return result;
  return store.lake.withSession(signal, async (session) => {
    for (const plan of await latestPlans(store)) {
      result.mergedFiles +=
        (await compactPipeline({ store, plan, session, runId: 'maintenance', log: () => {} })).rows ?? 0;
    }
    const before = await store.storage.list('');
    await withLease(store.database, EXPIRY_LEASE, signal, async () => {
      result.expiredSnapshots = await expireSnapshots(store, session, keepDays);
      await removeOrphans(store, before);
    });
    const remaining = new Set((await store.storage.list('')).map(({ key }) => key));
    const deleted = before.filter(({ key }) => !remaining.has(key));
    return { ...result, deletedFiles: deleted.length, freedBytes: deleted.reduce((sum, { bytes }) => sum + bytes, 0) };
  });
}
