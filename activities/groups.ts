import { performGroup, type GroupedStep } from '../engine/steps/perform-group.js';
import type { Store } from '../engine/store/store.js';
import { supervised } from './step-activity.js';

export interface GroupActivities {
  /** Does several small steps in one commit, and gives the detail of each, or nothing if they could not be committed. */
  buildTables(runId: string, steps: GroupedStep[]): Promise<string[] | undefined>;
  /** A local activity that does nothing, so that the Temporal UI shows each of those steps with its result. */
  builtInGroup(detail: string): Promise<string>;
}

export function groupActivities(store: Store): GroupActivities {
  return {
    buildTables: (runId, steps) => supervised((signal) => performGroup(store, runId, steps, signal)),
    builtInGroup: (detail) => Promise.resolve(detail),
  };
}
