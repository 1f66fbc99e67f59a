import { tableOf } from '../engine/definition/lookup.js';
import { scoreTable } from '../engine/materializations/scores.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function scoreActivity(store: Store): StepActivity {
  return stepActivity(store, (context, _, { target, ...sharing }) =>
    scoreTable(context, tableOf(context.plan, target), sharing),
  );
}
