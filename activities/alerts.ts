import { ApplicationFailure } from '@temporalio/activity';
import { deliverPending } from '../engine/runs/alerts/delivery.js';
import { raiseStaleSources, staleLimits } from '../engine/runs/alerts/stale-sources.js';
import type { Store } from '../engine/lake/store/store.js';
import { supervised } from './supervised.js';

export interface AlertActivities {
  /** Fails, to be retried, while the webhook turns an alert away. */
  sendAlerts(): Promise<void>;
  /** Tells whether any source has a limit. */
  alertOnStaleSources(): Promise<boolean>;
}

export function alertActivities(store: Store): AlertActivities {
  const { database } = store;
  return {
    async alertOnStaleSources() {
      const limits = await staleLimits(database);
      await raiseStaleSources(store, limits);
      return limits.length > 0;
    },
    async sendAlerts() {
      const refusal = await supervised((signal) => deliverPending(database, signal));
      if (!refusal) return;
      const nextRetryDelay = refusal.retryAfterSeconds && refusal.retryAfterSeconds * 1000;
      throw ApplicationFailure.create({ message: refusal.reason, type: 'Undelivered', nextRetryDelay });
    },
  };
}
