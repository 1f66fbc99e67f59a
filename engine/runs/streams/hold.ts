import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../../platform/postgres/database.js';
import { currentPlan, type StoredPlan } from '../../definition/stored-plans.js';

/**
 * Whether a stream under `planId` must stand back: its plan has been replaced, or a run is changing what is live. The two
 * would rebuild each other's tables, and the stream would publish what the run has yet to check.
 */
export async function isStreamHeld(database: Queryable, pipeline: string, planId: string): Promise<boolean> {
  const causes = await database.query(
    `select from headrace.current_plans where pipeline = $1 and plan_id <> $2
     union all
     select from headrace.runs where pipeline = $1 and status = 'running' and finished_at is null and (
       plan_id <> $2 or request -> 'erase' is not null or id in (select run_id from headrace.staged_promotions))`,
    [pipeline, planId],
  );
  return causes.length > 0;
}

/** The plan to stream under, once nothing holds the stream. */
export async function planToStream(database: Queryable, pipeline: string, signal: AbortSignal): Promise<StoredPlan> {
  for (; ; await sleep(300, undefined, { signal })) {
    const current = await currentPlan(database, pipeline);
    if (!(await isStreamHeld(database, pipeline, current.id))) return current;
  }
}
