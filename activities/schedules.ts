import { findRun, graphOf } from '../engine/runs/history.js';
import { recordScheduledRun, type Occasion } from '../engine/schedules/scheduled-run.js';
import type { Store } from '../engine/store/store.js';
import { supervised } from './step-activity.js';

export interface ScheduleActivities {
  recordScheduledRun(occasion: Occasion): Promise<ReturnType<typeof graphOf>>;
}

export function scheduleActivities({ database }: Store): ScheduleActivities {
  return {
    recordScheduledRun: (occasion) =>
      supervised(async () => graphOf(await findRun(database, await recordScheduledRun(database, occasion)))),
  };
}
