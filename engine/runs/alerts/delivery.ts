import type { Database } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import { ALERT_COLUMNS, webhookUrl, type Alert } from './alerts.js';
import { postAlert, type Refusal } from './webhook.js';

const NO_WEBHOOK: Refusal = { reason: 'The worker has no HEADRACE_WEBHOOK_URL', mayPass: true };

/** Delivers the pending alerts in order. It stops at a refusal that may pass, and gives that; after a day it gives up. */
export function deliverPending(database: Database, signal: AbortSignal): Promise<Refusal | undefined> {
  return withLease(database, 'alert delivery', signal, async () => {
    for (;;) {
      const [alert] = await database.query<Alert & { isOverdue: boolean }>(
        `update headrace.alerts set attempts = attempts + 1, first_tried_at = coalesce(first_tried_at, now())
         where id = (select min(id) from headrace.alerts where delivery = 'pending')
         returning ${ALERT_COLUMNS}, first_tried_at < now() - interval '1 day' as "isOverdue"`,
      );
      if (!alert) return undefined;
      const url = webhookUrl();
      const refusal = url ? await postAlert(url, alert, signal) : NO_WEBHOOK;
      const delivery = !refusal ? 'delivered' : refusal.mayPass && !alert.isOverdue ? 'pending' : 'failed';
      await database.query(
        `update headrace.alerts set delivery = $2, error = $3, delivered_at = case when $2 = 'delivered' then now() end
         where id = $1`,
        [alert.id, delivery, refusal?.reason],
      );
      if (delivery === 'pending') return refusal;
    }
  });
}
