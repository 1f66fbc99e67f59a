import { findGraph } from '../engine/runs/history.js';
import type { RunGraph } from '../engine/runs/run.js';
import { recordScheduledRun, type Occasion } from '../engine/schedules/scheduled-run.js';
import type { Store } from '../engine/store/store.js';
import { supervised } from './step-activity.js';

export interface ScheduleActivities {
  recordScheduledRun(occasion: Occasion): Promise<RunGraph>;
}

export function scheduleActivities({ database }: Store): ScheduleActivities {
  return {
    recordScheduledRun: (occasion) =>
      supervised(async () => findGraph(database, await recordScheduledRun(database, occasion))),
  };
}
