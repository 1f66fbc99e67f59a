import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError, messageOf } from '../platform/support/errors.js';
import { findRun } from './history.js';
import type { Run } from './run.js';

const POLL_MS = 100;
/** Reading all its steps takes time from a run, so those of a long one are read less often. Its end is still seen at once. */
const MAX_SHOW_MS = 500;
const SHOWS_PER_AGE = 20;
const MAX_OUTAGE_MS = 120_000;

async function hasEnded(database: Queryable, id: string): Promise<boolean> {
  return (await database.query('select from headrace.runs where id = $1 and finished_at is not null', [id])).length > 0;
}

/** Waits for a run to end, and calls `show` with it as it goes. It outlasts a restart of Postgres, as the run does. */
export async function followRun(
  database: Queryable,
  id: string,
  { show, signal }: { show?: (run: Run) => Promise<void>; signal?: AbortSignal } = {},
): Promise<Run> {
  const begunAt = Date.now();
  for (let lastSeen = begunAt; ; await sleep(POLL_MS, undefined, { signal })) {
    try {
      const pause = Math.min(MAX_SHOW_MS, (lastSeen - begunAt) / SHOWS_PER_AGE);
      if (Date.now() - lastSeen < pause && !(await hasEnded(database, id))) continue;
      const run = await findRun(database, id);
      await show?.(run);
      if (run.finishedAt) return run;
      lastSeen = Date.now();
    } catch (error) {
      if (Date.now() - lastSeen < MAX_OUTAGE_MS) continue;
      throw new HeadraceError(`Lost sight of the run ${id}: ${messageOf(error)}. It resumes when Postgres is back.`);
    }
  }
}
