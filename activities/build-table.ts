import { tableOf } from '../engine/definition/lookup.js';
import { buildDerived } from '../engine/lake/derived.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function buildTableActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace, _, { target }) => buildDerived(workspace, tableOf(workspace.plan, target)));
}
