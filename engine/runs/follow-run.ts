import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError, messageOf } from '../platform/support/errors.js';
import { findRun } from './history.js';
import type { Run } from './run.js';

/** Asking takes time from a run, so the older it is, the less often it is asked: whether it has ended, and for all its steps. */
const END_PAUSE = { share: 0.01, minMs: 20, maxMs: 100 };
const SHOW_PAUSE = { share: 0.05, minMs: 100, maxMs: 500 };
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
  const pause = ({ share, minMs, maxMs }: typeof END_PAUSE): number =>
    Math.min(maxMs, Math.max(minMs, share * (Date.now() - begunAt)));
  for (let lastSeen = begunAt; ; await sleep(pause(END_PAUSE), undefined, { signal })) {
    try {
      if (Date.now() - lastSeen < pause(SHOW_PAUSE) && !(await hasEnded(database, id))) continue;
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
