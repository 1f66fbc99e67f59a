import { tableOf } from '../engine/definition/lookup.js';
import { scoreTable } from '../engine/models/scoring.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function scoreActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace, _, { target, ...sharing }) =>
    scoreTable(workspace, tableOf(workspace.plan, target), sharing),
  );
}
