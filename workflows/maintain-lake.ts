import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';

const { maintain } = proxyActivities<Activities>({
  startToCloseTimeout: '6 hours',
  heartbeatTimeout: '30 seconds',
  // The next hour tries again anyway.
  retry: { initialInterval: '10 seconds', maximumAttempts: 3 },
});

export function maintainLake(): ReturnType<Activities['maintain']> {
  return maintain();
}
