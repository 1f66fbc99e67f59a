import type { StepContext } from '../../lake/step-context.js';
import { takePendingAlerts } from '../../models/score-history.js';
import { raiseAlert } from './alerts.js';

/** Raises an alert for each model whose score on new rows has started to fall clearly below its held-out score. */
export async function raiseModelAlerts({ store, plan }: StepContext): Promise<void> {
  if (plan.models.length === 0) return;
  await store.database.transaction(async (transaction) => {
    for (const { model, message, ...row } of await takePendingAlerts(transaction, plan.name)) {
      const cause = `${row.version} ${row.batch}`;
      await raiseAlert(transaction, {
        pipeline: plan.name,
        kind: 'model score',
        name: model,
        cause,
        message,
        rows: [row],
      });
    }
  });
}
