import { ingest } from '../engine/steps/ingest.js';
import type { Store } from '../engine/store/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function ingestActivity(store: Store): StepActivity {
  return stepActivity(store, ingest);
}
