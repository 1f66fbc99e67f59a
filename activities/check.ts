import { checkTables } from '../engine/publishing/checks.js';
import type { Store } from '../engine/store.js';
import { besideStream } from '../engine/streams/beside-stream.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function checkActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace) => besideStream(workspace, () => checkTables(workspace)));
}
