import { mergeBronze } from '../engine/steps/merge.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function mergeBronzeActivity(store: Store): StepActivity {
  return stepActivity(store, mergeBronze);
}
