import { ApplicationFailure } from '@temporalio/activity';
import { raiseFailedRun } from '../engine/runs/alerts/failed-run.js';
import { withKeptFailure } from '../engine/runs/failures.js';
import { currentPlan } from '../engine/definition/stored-plans.js';
import { closeRun } from '../engine/runs/close-run.js';
import { findLabel, findRun } from '../engine/runs/history.js';
import { finishRun, takeTurn, type Ending } from '../engine/runs/lifecycle.js';
import { repeatRun } from '../engine/runs/repeat-run.js';
import type { RunLabel, RunResult } from '../engine/runs/run.js';
import { readPublication } from '../engine/lake/store/publication.js';
import type { Store } from '../engine/lake/store/store.js';
import { supervised } from './supervised.js';

export interface Closing {
  result?: RunResult;
  /** The execution of the workflow that asked, unless the run had ended before. */
  endedBy?: string;
}

async function resultOf({ database }: Store, runId: string): Promise<RunResult> {
  const { pipeline, date, rows, changes } = await findRun(database, runId);
  const { tables = [] } = (await readPublication(database, pipeline)) ?? {};
  return {
    runId,
    pipeline,
    date,
    rows,
    changes,
    tables: Object.fromEntries(tables.map((table) => [table.name, table.rows])),
  };
}

export interface LifecycleActivities {
  /** Fails, to be retried, while an earlier run of the pipeline is going: waiting so holds no slot and adds no history. */
  waitForTurn(runId: string): Promise<void>;
  finishRun(runId: string, ending: Ending, execution?: string): Promise<Closing>;
  /** Records the run that goes on with the work of one whose workflow was reset. */
  recordResetRun(runId: string, execution: string): Promise<RunLabel>;
}

export function lifecycleActivities(store: Store): LifecycleActivities {
  return {
    async waitForTurn(runId) {
      const ahead = await takeTurn(store.database, runId);
      if (ahead)
        throw ApplicationFailure.create({ message: `Queued behind ${ahead}`, type: 'Queued', category: 'BENIGN' });
    },
    async finishRun(runId, told, execution) {
      const asked: Ending =
        told.status === 'failed' ? { ...told, error: await withKeptFailure(store.database, runId, told.error) } : told;
      const close = (signal?: AbortSignal): Promise<Ending> => closeRun(store, runId, asked, signal);
      // Without an execution, a worker calls this by itself and there is no activity to keep alive.
      const ending = await (execution ? supervised(close) : close());
      if (ending.status === 'failed') await raiseFailedRun(store.database, runId, ending.error);
      // Read first: once the run has ended, the next one may publish.
      const result = ending.status === 'completed' ? await resultOf(store, runId) : undefined;
      return { result, endedBy: (await finishRun(store, runId, ending)) ? execution : undefined };
    },
    async recordResetRun(runId, execution) {
      const { plan } = await currentPlan(store.database, (await findLabel(store.database, runId)).pipeline);
      return findLabel(
        store.database,
        await repeatRun(store, plan, runId, 'reset', { idempotencyKey: `reset ${execution}` }),
      );
    },
  };
}
