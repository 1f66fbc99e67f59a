import { committedReport, undoMerge } from '../bronze/run-merge.js';
import type { StepContext } from '../lake/step-context.js';
import { readPublication } from '../lake/store/publication.js';
import type { Store } from '../lake/store/store.js';
import { withLease } from '../platform/postgres/lease.js';
import { dropPreloaded } from '../publish/preloaded.js';
import { findRun, readOpenRun } from './history.js';
import { settleKeptInputs } from './kept-inputs.js';
import { recordCounts, recordSnapshot, type Ending } from './lifecycle.js';
import type { Run } from './run.js';
import { settleSources } from './steps/follow-sources.js';
import { recordUnloadedInputs } from './unloaded-inputs.js';

/** A frozen attempt at publishing may wake. It has started from the earlier revision, and so cannot commit. */
function fencePublication({ store: { database }, plan, session }: StepContext): Promise<unknown> {
  const sql = 'update headrace.publications set revision = revision + 1 where pipeline = $1';
  // Holding a lease ends that attempt's transaction, should it have the row locked.
  return withLease(database, `${plan.name} cancellation`, session.signal, () => database.query(sql, [plan.name]));
}

/** Undoes the run's merge, unless its publication has committed. Gives how the run ends. */
async function cancel(context: StepContext, run: Run): Promise<Ending> {
  const { database } = context.store;
  if (run.steps.some(({ kind, status }) => kind === 'publish' && status === 'running')) await fencePublication(context);
  const publication = await readPublication(database, run.pipeline);
  if (publication?.runId === run.id)
    await recordSnapshot(database, run.id, Math.max(0, ...Object.values(publication.snapshots)));
  // A stream may have published again since this run did.
  if (publication?.runId !== run.id && run.snapshot === null) {
    await undoMerge(context);
    return { status: 'cancelled' };
  }
  const purge = run.steps.findLast(({ kind }) => kind === 'purge');
  if (!purge || purge.status === 'completed') return { status: 'completed' };
  const error = 'The erasure was cancelled after its publication, and old files still hold the rows. Run it again.';
  return { status: 'failed', error, step: purge.name };
}

/**
 * Does what must be done before a run is marked as ended and the next one starts, and gives the ending to record.
 * It is safe to kill and repeat.
 */
export async function closeRun(store: Store, runId: string, asked: Ending, signal?: AbortSignal): Promise<Ending> {
  const { database } = store;
  const run = await findRun(database, runId);
  if (run.finishedAt) return asked;
  const { plan, request } = await readOpenRun(database, runId);
  const inLake = <T>(work: (context: StepContext) => Promise<T>): Promise<T> =>
    store.lake.withSession(signal, (session) => work({ store, plan, session, runId, log: () => {} }));

  const isInterrupted = asked.status === 'cancelled' && run.status === 'running';
  const ending = isInterrupted ? await inLake((context) => cancel(context, run)) : asked;
  const report = ending.status === 'failed' ? await committedReport(database, run.pipeline, runId) : undefined;
  if (report) await recordCounts(database, runId, report);
  if (ending.status !== 'cancelled')
    await recordUnloadedInputs(database, plan, { id: runId, status: ending.status }, request, report);
  // A completed run's sources are in place, unless some have vanished.
  if (request.deploys && run.status === 'running' && (request.vanished || ending.status !== 'completed'))
    await inLake((context) => settleSources(context, request));
  await dropPreloaded(database, run.pipeline);
  await settleKeptInputs(store, run, request, ending.status);
  return ending;
}
