import { StaleTableError } from '../../tables/checks/up-to-date.js';
import type { StepContext } from '../../lake/step-context.js';
import { settleModel } from '../../models/training.js';
import { withLease } from '../../platform/postgres/lease.js';
import { refreshAllTables } from './refresh-tables.js';

/** Runs `work` while no micro-batch moves the pipeline's tables. */
export function betweenMicroBatches<T>({ store, plan, session }: StepContext, work: () => Promise<T>): Promise<T> {
  return withLease(store.database, `${plan.name} micro-batch`, session.signal, work);
}

/**
 * For a run's check and publish steps, which need all tables to agree. If micro-batches have landed since the run built
 * a table, the stream waits while the tables catch up with them.
 */
export function besideStream<T>(context: StepContext, work: () => Promise<T>): Promise<T> {
  if (!context.plan.stream) return work();
  return betweenMicroBatches(context, () =>
    work().catch(async (error: unknown) => {
      if (!(error instanceof StaleTableError)) throw error;
      // Settling drops a model that was trained on sample rows, should a message just have replaced those.
      await refreshAllTables(context, (forked, model) => settleModel(forked, model, { retrain: 'never' }));
      return work();
    }),
  );
}
