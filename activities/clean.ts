import { tableOf } from '../engine/definition/lookup.js';
import { cleanSilver } from '../engine/lake/silver.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function cleanActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace, _, { target }) => cleanSilver(workspace, tableOf(workspace.plan, target)));
}
