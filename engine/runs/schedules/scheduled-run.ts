import { repeatedTime } from '../../definition/automation/clock-changes.js';
import { logicalDate } from '../../definition/automation/cron.js';
import { configuredFiles } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { currentPlan } from '../../definition/stored-plans.js';
import { LEDGER } from '../../lake/names.js';
import { readStatesAt, sourceWatermark } from '../../lake/state.js';
import { newestSnapshot } from '../../lake/store/catalog.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { createRun } from '../create-run.js';
import type { RunRequest } from '../run.js';
import { NotFoundError } from '../../platform/support/errors.js';
import { findSchedule, type Schedule } from './schedules.js';
import type { Store } from '../../lake/store/store.js';
import { raiseAlert } from '../alerts/alerts.js';

/** One run that a schedule owes: for a moment at which it fired, or for a date of a backfill. */
export interface Occasion {
  pipeline: string;
  schedule: string;
  when: { firedAt: string } | { date: string; lastDate: string };
  /** The workflow that asks, so that asking again gives the same run. */
  workflowId: string;
}

/** The request of a schedule that fires at `moment`. */
export function scheduledRequest(schedule: Schedule, moment: Date): RunRequest {
  return { trigger: 'schedule', date: logicalDate(schedule, moment), skipMissing: true };
}

export const unrunDates = (first: string, last: string): string =>
  first === last ? `${first} was not run` : `The dates from ${first} to ${last} were not run`;

/**
 * Files without `{date}` are today's, as those in the inbox are. Under a past date they would lose to older rows, and then
 * count as loaded. Only a source that has no rows yet reads them.
 */
async function backfillInputs(database: Queryable, plan: Plan, date: string): Promise<string[]> {
  const { ledger } = await readStatesAt(database, plan.name, [LEDGER], await newestSnapshot(database));
  const sources = plan.sources.map((source) => {
    const isEmpty = sourceWatermark(ledger, source.name).position === 0;
    return { ...source, files: source.files.filter((file) => isEmpty || file.includes('{date}')) };
  });
  return configuredFiles({ sources }, date);
}

/** Records the run for an occasion, and gives its id. */
export async function recordScheduledRun(store: Store, occasion: Occasion): Promise<string> {
  const { database } = store;
  const { pipeline, when, workflowId } = occasion;
  const schedule = await findSchedule(database, pipeline, occasion.schedule).catch(async (error: unknown) => {
    if (error instanceof NotFoundError && 'date' in when) {
      const message = `The schedule ${occasion.schedule} was removed during its backfill. ${unrunDates(when.date, when.lastDate)}.`;
      await raiseAlert(database, { pipeline, kind: 'failed run', name: occasion.schedule, cause: workflowId, message });
    }
    throw error;
  });
  const { plan } = await currentPlan(database, pipeline);
  if ('firedAt' in when) {
    const moment = new Date(when.firedAt);
    const repeated = repeatedTime(schedule, moment);
    // Both firings of a time that comes twice get the same run.
    const key = repeated ? `schedule ${schedule.name} ${repeated}` : workflowId;
    return createRun(store, plan, scheduledRequest(schedule, moment), key);
  }

  const { date } = when;
  const inputs = await backfillInputs(database, plan, date);
  return createRun(
    store,
    plan,
    { trigger: 'backfill', date, inputs, isBackfill: true, backfillId: workflowId, skipMissing: true },
    `${workflowId} ${date}`,
  );
}
