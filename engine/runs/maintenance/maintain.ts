import { basename } from 'node:path/posix';
import { compactPipeline } from '../../lake/compaction.js';
import { EXPIRY_LEASE } from '../../lake/transaction.js';
import { withLease } from '../../platform/postgres/lease.js';
import { forgetRemovedDestinations } from '../destinations/manage.js';
import { latestPlans, unfinishedRuns } from '../history.js';
import { discardStaged } from '../inbox-claims.js';
import type { StoredFile } from '../../platform/storage/storage.js';
import { hasCatalog, neededFileNames } from '../../lake/store/catalog.js';
import type { Store } from '../../lake/store/store.js';
import { expireSnapshots } from './expiry.js';

export interface Maintenance {
  mergedFiles: number;
  expiredSnapshots: number;
  deletedFiles: number;
  freedBytes: number;
}

/** Longer than any attempt takes between writing a file and committing it. */
const ORPHAN_AGE_MS = 86_400_000;

/** Snapshots that no run left, of which a stream makes several a second, are kept for an hour at most. */
const KEEP_SECONDS = 3600;

/** Files that killed attempts wrote and never committed, and old trials. DuckLake's own search would take any Parquet file for one. */
async function removeOrphans({ database, storage }: Store, files: StoredFile[]): Promise<void> {
  // A run that has been interrupted for days may still come back for its files.
  if ((await unfinishedRuns(database)).length > 0) return;
  const needed = await neededFileNames(database);
  const isOurs = (key: string): boolean =>
    /^\.(staging|uploads|trials)\/|^\w+\/\w+\/(ducklake|batch)-[^/]*\.parquet$/.test(key);
  for (const { key, modifiedAt } of files) {
    if (isOurs(key) && !needed.has(basename(key)) && Date.now() - modifiedAt.getTime() > ORPHAN_AGE_MS)
      await storage.remove(key);
  }
}

/** Merges small files, expires snapshots older than `keepDays` and deletes the files that only those needed. */
export async function maintainLake(store: Store, keepDays: number, signal?: AbortSignal): Promise<Maintenance> {
  const result = { mergedFiles: 0, expiredSnapshots: 0, deletedFiles: 0, freedBytes: 0 };
  if (!(await hasCatalog(store.database))) return result;
  await forgetRemovedDestinations(store.database, keepDays);
  return store.lake.withSession(signal, async (session) => {
    for (const plan of await latestPlans(store.database)) {
      await discardStaged(store, plan.name, 'all', new Date(Date.now() - ORPHAN_AGE_MS));
      result.mergedFiles +=
        (await compactPipeline({ store, plan, session, runId: 'maintenance', log: () => {} })).rows ?? 0;
    }
    const before = await store.storage.list('');
    await withLease(store.database, EXPIRY_LEASE, signal, async () => {
      const keepSeconds = Math.min(keepDays * 86_400, KEEP_SECONDS);
      result.expiredSnapshots = await expireSnapshots(store.database, session, { keepSeconds, keepDays });
      await removeOrphans(store, before);
    });
    const remaining = new Set((await store.storage.list('')).map(({ key }) => key));
    const deleted = before.filter(({ key }) => !remaining.has(key));
    return { ...result, deletedFiles: deleted.length, freedBytes: deleted.reduce((sum, { bytes }) => sum + bytes, 0) };
  });
}
