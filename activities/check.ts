import { checkTables } from '../engine/publishing/checks.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function checkActivity(store: Store): StepActivity {
  return stepActivity(store, checkTables);
}
