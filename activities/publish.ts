import { raiseQueryAlerts } from '../engine/alerts/query-alerts.js';
import { publishTables } from '../engine/publishing/publish.js';
import { recordSnapshot } from '../engine/steps/perform-step.js';
import type { Store } from '../engine/store/store.js';
import { besideStream } from '../engine/streams/beside-stream.js';
import { stepActivity, type StepActivity } from './step-activity.js';

export function publishActivity(store: Store): StepActivity {
  return stepActivity(store, (context, _, { checkedFingerprint }) =>
    besideStream(context, async () => {
      const outcome = await publishTables(context, checkedFingerprint);
      await recordSnapshot(context, outcome.snapshot);
      return { ...outcome, warnings: [...(outcome.warnings ?? []), ...(await raiseQueryAlerts(context))] };
    }),
  );
}
