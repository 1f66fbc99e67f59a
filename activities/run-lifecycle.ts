import { ApplicationFailure } from '@temporalio/activity';
import { raiseFailedRun } from '../engine/alerts/failed-run.js';
import { finishRun, takeTurn, type Ending } from '../engine/runs/lifecycle.js';
import type { Store } from '../engine/store/store.js';

export interface LifecycleActivities {
  /** Fails, to be retried, while an earlier run of the pipeline is going: waiting so holds no slot and adds no history. */
  waitForTurn(runId: string): Promise<void>;
  finishRun(runId: string, ending: Ending): Promise<void>;
}

export function lifecycleActivities(store: Store): LifecycleActivities {
  return {
    async waitForTurn(runId) {
      const ahead = await takeTurn(store.database, runId);
      if (ahead)
        throw ApplicationFailure.create({ message: `Queued behind ${ahead}`, type: 'Queued', category: 'BENIGN' });
    },
    async finishRun(runId, ending) {
      if (ending.status === 'failed') await raiseFailedRun(store.database, runId, ending.error);
      await finishRun(store, runId, ending);
    },
  };
}
