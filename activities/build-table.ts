import { tableOf } from '../engine/definition/lookup.js';
import { buildDerived } from '../engine/lake/derived.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function buildTableActivity(store: Store): StepActivity {
  return stepActivity(store, (context, _, { target }) => buildDerived(context, tableOf(context.plan, target)));
}
