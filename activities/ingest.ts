import { ingest } from '../engine/runs/ingest.js';
import type { Store } from '../engine/store.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function ingestActivity(store: Store): StepActivity {
  return stepActivity(store, ingest);
}
