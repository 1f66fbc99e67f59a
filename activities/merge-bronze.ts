import { mergeBronze } from '../engine/runs/merge.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function mergeBronzeActivity(store: Store): StepActivity {
  return stepActivity(store, mergeBronze);
}
