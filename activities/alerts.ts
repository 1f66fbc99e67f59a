import { ApplicationFailure } from '@temporalio/activity';
import { deliverPending } from '../engine/alerts/delivery.js';
import type { Store } from '../engine/store.js';
import { supervised } from './step-activity.js';

export interface AlertActivities {
  /** Fails, to be retried, while the webhook turns an alert away. */
  sendAlerts(): Promise<void>;
}

export function alertActivities({ database }: Store): AlertActivities {
  return {
    async sendAlerts() {
      const refusal = await supervised((signal) => deliverPending(database, signal));
      if (!refusal) return;
      const nextRetryDelay = refusal.retryAfterSeconds && refusal.retryAfterSeconds * 1000;
      throw ApplicationFailure.create({ message: refusal.reason, type: 'Undelivered', nextRetryDelay });
    },
  };
}
