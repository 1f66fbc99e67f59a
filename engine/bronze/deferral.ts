// An erasure publishes even if a check fails. So the batches that have not passed their checks stay out of it.
import { IN_USE, readLedger } from '../lake/ledger.js';
import type { LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { readPublication } from '../lake/store/publication.js';
import type { Queryable } from '../platform/postgres/database.js';
import { changeStates } from './batch-states.js';
import { filesText } from './deliveries.js';

/** The ledger position up to which batches have passed the checks. */
export async function publishedPosition(database: Queryable, pipeline: string): Promise<number> {
  return (await readPublication(database, pipeline))?.ledgerPosition ?? 0;
}

/** Gives a notice if there were any. */
export async function deferUnpublished(context: StepContext, ledger: LedgerState): Promise<string[]> {
  const { store, session, plan, runId } = context;
  const published = await publishedPosition(store.database, plan.name);
  const entries = await readLedger(session, plan.name, `${IN_USE} and position > ${published}`);
  ledger.deferredFor = runId;
  if (entries.length === 0) return [];
  await changeStates(
    context,
    ledger,
    entries.map((entry) => ({ ...entry, state: 'deferred' })),
  );
  return [`The rows of ${filesText(entries)} have not passed the checks yet, and wait for the next run.`];
}

/** Takes the deferred batches back into use, once their erasure has ended. Until then, no other batch may join them. */
export async function resumeDeferred(context: StepContext, ledger: LedgerState): Promise<void> {
  const { store, session, plan, runId, overrides } = context;
  if (ledger.deferredFor === undefined || ledger.deferredFor === runId || overrides) return;
  const isOpen = 'select from headrace.runs where id = $1 and finished_at is null';
  if ((await store.database.query(isOpen, [ledger.deferredFor])).length > 0)
    throw new Error(`The erasure ${ledger.deferredFor} is under way`);
  const state = ledger.holds === 'sample' ? 'sample' : 'active';
  const entries = await readLedger(session, plan.name, `state = 'deferred'`);
  await changeStates(
    context,
    ledger,
    entries.map((entry) => ({ ...entry, state })),
  );
  delete ledger.deferredFor;
}
