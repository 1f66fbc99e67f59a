import { checkTables } from '../engine/checks/checks.js';
import type { Store } from '../engine/store/store.js';
import { besideStream } from '../engine/streams/beside-stream.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function checkActivity(store: Store): StepActivity {
  return stepActivity(store, (context) => besideStream(context, () => checkTables(context)));
}
