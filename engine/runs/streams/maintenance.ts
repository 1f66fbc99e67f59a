import { compactPipeline } from '../../lake/compaction.js';
import type { StepContext } from '../../lake/step-context.js';
import { EXPIRY_LEASE } from '../../lake/transaction.js';
import { expireSnapshots } from '../maintenance/expiry.js';
import { withLease } from '../../platform/postgres/lease.js';
import { mergeMicroBatches } from './merge-micro-batches.js';

/** A query that runs for longer than this beside a stream could lose the files that it reads. */
const KEEP_SECONDS = 600;
const LEASE_PATIENCE_MS = 5000;

/**
 * Each micro-batch leaves several snapshots and a dozen files: too many to keep for days, as those of runs are. Spares
 * the snapshots of other pipelines, runs, models and publications, and any that a run in progress may be reading.
 */
export async function expireMicroBatches({ store, plan, session }: StepContext, keepSeconds: number): Promise<void> {
  const expireOwn = (): Promise<number> =>
    expireSnapshots(store.database, session, { keepSeconds, pipeline: plan.name });
  // A backup or a long step may be holding the lake. Then this is left to the next round.
  const patience = AbortSignal.timeout(LEASE_PATIENCE_MS);
  await withLease(store.database, EXPIRY_LEASE, patience, expireOwn).catch((error: Error) => {
    if (error.name !== 'AbortError') throw error;
  });
}

/** Keeps a stream's cost the same after weeks: a short ledger, few files, few snapshots. */
export async function maintainStream(context: StepContext): Promise<void> {
  await mergeMicroBatches(context);
  await compactPipeline(context);
  await expireMicroBatches(context, KEEP_SECONDS);
}
