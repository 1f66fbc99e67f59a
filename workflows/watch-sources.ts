import { continueAsNew, proxyActivities, sleep, workflowInfo } from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';

const { alertOnStaleSources } = proxyActivities<Activities>({
  startToCloseTimeout: '5 minutes',
  retry: { maximumInterval: '1 minute' },
});

/** Looks for stale sources each minute, for as long as any source has a limit. */
export async function watchSources(): Promise<void> {
  while (await alertOnStaleSources()) {
    await sleep('1 minute');
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof watchSources>();
  }
}
