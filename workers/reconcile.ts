import type { ActivityHost } from '../activities/index.js';
import type { Orchestrator } from '../temporal/orchestrator.js';

const GRACE_SECONDS = 5;

/**
 * Fixes the two ways in which the run history and Temporal can disagree: a command that died between recording a run
 * and starting it, and a workflow that was terminated from outside. Either would block the pipeline's queue.
 */
export async function reconcileRuns(host: ActivityHost, orchestrator: Orchestrator): Promise<void> {
  for (const run of await host.unfinishedRuns(GRACE_SECONDS)) {
    const status = await orchestrator.statusOf(run.runId);
    if (status === undefined) await orchestrator.startRun(run);
    else if (status !== 'RUNNING') {
      const error = `Its workflow ended as ${status.toLowerCase()} in Temporal. Run the pipeline again to finish its work.`;
      await host.activities.finishRun(run.runId, { status: 'failed', error });
    }
  }
}
