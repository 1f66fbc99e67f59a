import { modelOf } from '../engine/definition/lookup.js';
import { settleModel } from '../engine/models/training.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function trainActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace, { retrain = 'auto', choice }, { target }) =>
    settleModel(workspace, modelOf(workspace.plan, target), retrain, choice),
  );
}
