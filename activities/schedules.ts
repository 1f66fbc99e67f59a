import { findLabel } from '../engine/runs/history.js';
import type { RunLabel } from '../engine/runs/run.js';
import { recordScheduledRun, type Occasion } from '../engine/runs/schedules/scheduled-run.js';
import type { Store } from '../engine/lake/store/store.js';
import { supervised } from './supervised.js';

export interface ScheduleActivities {
  recordScheduledRun(occasion: Occasion): Promise<RunLabel>;
}

export function scheduleActivities(store: Store): ScheduleActivities {
  return {
    recordScheduledRun: (occasion) =>
      supervised(async () => findLabel(store.database, await recordScheduledRun(store, occasion))),
  };
}
