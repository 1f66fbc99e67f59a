import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';

const { sendAlerts } = proxyActivities<Activities>({
  startToCloseTimeout: '1 hour',
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '1 second', maximumInterval: '1 minute' },
});

/** Lasts until no alert is pending. The alerts themselves stay in Postgres. */
export async function deliverAlerts(): Promise<void> {
  await sendAlerts();
}
