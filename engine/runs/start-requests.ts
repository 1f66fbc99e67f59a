// A command can have a worker start a run's workflow, since loading Temporal's client would take it longer.
// That saves a fifth of a run that finds nothing new.
import { setTimeout as sleep } from 'node:timers/promises';
import { hasListener, type Database, type Queryable } from '../platform/postgres/database.js';

const CHANNEL = 'headrace_runs';

/** Reaches only the workers that listen at this moment, so the caller must be ready to start the run itself. */
export async function requestStart(database: Queryable, runId: string): Promise<void> {
  await database.query('select pg_notify($1, $2)', [CHANNEL, runId]);
}

/** Every worker listens, from whichever machine. */
export const hasWorker = (database: Queryable): Promise<boolean> => hasListener(database, CHANNEL);

/** Calls `start` with the id of each run that is asked for. Gives a function that stops listening. */
export function onStartRequest(database: Database, start: (runId: string) => Promise<void>): () => void {
  const stopping = new AbortController();
  const { signal } = stopping;
  void (async () => {
    while (!signal.aborted) {
      await database.listen(CHANNEL, (runId) => void start(runId).catch(() => {}), signal).catch(() => {});
      await sleep(1000, undefined, { signal }).catch(() => {});
    }
  })();
  return () => stopping.abort();
}
