import { hostname } from 'node:os';
import { ApplicationFailure } from '@temporalio/common';
import type { ActivityHost } from '../activities/index.js';
import type { Orchestrator } from '../temporal/orchestrator.js';

/** Temporal's PENDING_ACTIVITY_STATE_STARTED. */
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
 * Makes Temporal retry the steps of a worker that died on this machine at once, without waiting for their heartbeat
 * timeout. If that worker is in fact alive, two attempts run at the same time. That is safe: only one can commit.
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
