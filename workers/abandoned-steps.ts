import { hostname } from 'node:os';
import { ApplicationFailure } from '@temporalio/common';
import type { ActivityHost } from '../activities/index.js';
import type { Orchestrator } from '../temporal/orchestrator.js';

const STARTED = 2;

/** A worker's identity in Temporal is `pid@host`. */
function hasDiedHere(identity: string): boolean {
  const [pid, host] = identity.split('@');
  if (host !== hostname()) return false;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/**
 * Has Temporal retry at once the steps of a worker that died on this machine, rather than when their heartbeats run
 * out. A wrong guess costs only a second attempt beside the first, which the fences make safe.
 */
export async function retryAbandonedSteps(host: ActivityHost, { client }: Orchestrator): Promise<void> {
  for (const { runId: workflowId } of await host.unfinishedRuns(0)) {
    const { pendingActivities } = (await client.workflow.getHandle(workflowId).describe()).raw;
    for (const { activityId, state, lastWorkerIdentity } of pendingActivities ?? []) {
      if (!activityId || Number(state) !== STARTED || !hasDiedHere(lastWorkerIdentity ?? '')) continue;
      await client.activity.fail(
        { workflowId, activityId },
        ApplicationFailure.retryable('Its worker died', 'WorkerDied'),
      );
    }
  }
}
