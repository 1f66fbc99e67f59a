import type { Workspace } from '../lake/workspace.js';
import { settleModel } from '../models/training.js';
import { withLease } from '../postgres/lease.js';
import { OutOfStepError } from '../publishing/in-step.js';
import { advanceTables } from './advance-tables.js';

/** Runs `work` while no micro-batch moves the pipeline's tables. */
export function betweenMicroBatches<T>({ store, plan, session }: Workspace, work: () => Promise<T>): Promise<T> {
  return withLease(store.database, `${plan.name} micro-batch`, session.signal, work);
}

/**
 * For a run's check and publish steps, which need all tables to agree. If micro-batches have landed since the run built
 * a table, the stream waits while the tables catch up with them.
 */
export function besideStream<T>(workspace: Workspace, work: () => Promise<T>): Promise<T> {
  if (!workspace.plan.stream) return work();
  return betweenMicroBatches(workspace, () =>
    work().catch(async (error: unknown) => {
      if (!(error instanceof OutOfStepError)) throw error;
      // Settling drops a model that was trained on sample rows, should a message just have replaced those.
      await advanceTables(workspace, workspace.plan.tables, (forked, model) => settleModel(forked, model, 'never'));
      return work();
    }),
  );
}
