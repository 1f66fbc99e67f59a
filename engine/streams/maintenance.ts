import { compactPipeline } from '../lake/compaction.js';
import { expire, EXPIRY_LEASE, isOlderThan } from '../lake/expiry.js';
import { internalSchema } from '../lake/names.js';
import type { StepContext } from '../lake/step-context.js';
import { withLease } from '../postgres/lease.js';
import { foldMicroBatches } from './merge-micro-batches.js';

/** A query that runs for longer than this beside a stream could lose the files that it reads. */
const KEEP_SECONDS = 600;
const LEASE_PATIENCE_MS = 5000;

/**
 * Each micro-batch leaves several snapshots and a dozen files: too many to keep for days, as those of runs are. Spares
 * the snapshots of other pipelines, runs, models and publications, and any that a run in progress may be reading.
 */
export async function expireMicroBatches({ store, plan, session }: StepContext, keepSeconds: number): Promise<void> {
  const expireOwn = async (): Promise<void> => {
    const expired = await store.database.query<{ id: number }>(
      `with own as (
         select array_agg('inserted_into_table:' || table_id) as changes
         from headrace_lake.ducklake_table join headrace_lake.ducklake_schema using (schema_id) where schema_name = $1
       ), wanted as (
         select snapshot from headrace.runs union select snapshot from headrace.model_versions
         union select (publication ->> 'snapshot')::bigint from headrace.publications
       )
       select snapshot_id as id from headrace_lake.ducklake_snapshot_changes, own
       where ${isOlderThan(`$2 * interval '1 second'`)}
         and string_to_array(changes_made, ',') && own.changes
         and not exists (select from wanted where snapshot = snapshot_id)`,
      [internalSchema(plan.name), keepSeconds],
    );
    if (expired.length > 0) await expire(session, expired);
  };
  // A backup or a long step may be holding the lake. There is a next time.
  const patience = AbortSignal.timeout(LEASE_PATIENCE_MS);
  await withLease(store.database, EXPIRY_LEASE, patience, expireOwn).catch((error: Error) => {
    if (error.name !== 'AbortError') throw error;
  });
}

/** Keeps a stream's cost the same after weeks: a short ledger, few files, few snapshots. */
export async function tidyAfterMicroBatches(context: StepContext): Promise<void> {
  await foldMicroBatches(context);
  await compactPipeline(context);
  await expireMicroBatches(context, KEEP_SECONDS);
}
