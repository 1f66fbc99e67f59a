import { tableOf } from '../engine/definition/lookup.js';
import { cleanSilver } from '../engine/materializations/silver.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function cleanActivity(store: Store): StepActivity {
  return stepActivity(store, (context, _, { target }) => cleanSilver(context, tableOf(context.plan, target)));
}
