import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../postgres/database.js';
import { HeadraceError, messageOf } from '../support/errors.js';
import { findRun } from './history.js';
import type { Run } from './run.js';

const POLL_MS = 100;
const MAX_OUTAGE_MS = 120_000;

/** Waits for a run to end, and calls `show` with it as it goes. It outlasts a restart of Postgres, as the run does. */
export async function followRun(
  database: Queryable,
  id: string,
  { show, signal }: { show?: (run: Run) => void; signal?: AbortSignal } = {},
): Promise<Run> {
  for (let lastSeen = Date.now(); ; await sleep(POLL_MS, undefined, { signal })) {
    try {
      const run = await findRun(database, id);
      show?.(run);
      if (run.finishedAt) return run;
      lastSeen = Date.now();
    } catch (error) {
      if (Date.now() - lastSeen < MAX_OUTAGE_MS) continue;
      throw new HeadraceError(`Lost sight of the run ${id}: ${messageOf(error)}. It resumes when Postgres is back.`);
    }
  }
}
