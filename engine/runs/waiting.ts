import type { Queryable } from '../platform/postgres/database.js';
import { runAhead } from './lifecycle.js';
import type { Run } from './run.js';
import { hasWorker } from './start-requests.js';

/** A shorter pause is only the hand-over from one step to the next. */
const PAUSE_MS = 2000;

/** Only Temporal knows whether a run's next activity lacks a slot. Throws if it does not answer. */
export interface Scheduler {
  awaitsFreeSlot(runId: string): Promise<boolean>;
}

function hasPaused({ createdAt, startedAt, steps }: Run): boolean {
  const moments = [createdAt, startedAt, ...steps.flatMap((step) => [step.startedAt, step.finishedAt])];
  return moments.every((moment) => moment === null || Date.now() - Date.parse(moment) > PAUSE_MS);
}

/** Says what a run is waiting for, unless it is at work or has ended. */
export async function waitingOf(database: Queryable, scheduler: Scheduler, run: Run): Promise<string | undefined> {
  if (run.finishedAt || !hasPaused(run)) return undefined;
  // The step of a worker that has died is still on record as running.
  if (!(await hasWorker(database))) return 'Waiting for a worker: none is running';
  const ahead = await runAhead(database, run.id);
  if (ahead) return `Waiting for an earlier run of ${run.pipeline}: ${ahead}`;
  if (run.steps.some(({ status }) => status === 'running')) return undefined;
  return scheduler.awaitsFreeSlot(run.id).then(
    (awaits) => (awaits ? 'Waiting for a free worker: all are busy' : undefined),
    () => 'Waiting for Temporal, which does not answer',
  );
}
