import { raiseQueryAlerts } from '../engine/alerts/query-alerts.js';
import { publishTables } from '../engine/publishing/publish.js';
import { recordSnapshot } from '../engine/runs/perform-step.js';
import type { Store } from '../engine/store.js';
import { besideStream } from '../engine/streams/beside-stream.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function publishActivity(store: Store): StepActivity {
  return stepActivity(store, (workspace, _, { proof }) =>
    besideStream(workspace, async () => {
      const outcome = await publishTables(workspace, proof);
      await recordSnapshot(workspace, outcome.snapshot);
      return { ...outcome, warnings: [...(outcome.warnings ?? []), ...(await raiseQueryAlerts(workspace))] };
    }),
  );
}
