import { modelOf } from '../engine/definition/lookup.js';
import { settleModel } from '../engine/models/training.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function trainActivity(store: Store): StepActivity {
  return stepActivity(store, (context, { retrain = 'auto', choice }, { target }) =>
    settleModel(context, modelOf(context.plan, target), retrain, choice),
  );
}
