import {
  ActivityFailure,
  CancellationScope,
  executeChild,
  isCancellation,
  patched,
  proxyActivities,
  rootCause,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { Closing } from '../activities/run-lifecycle.js';
import type { Ending } from '../engine/runs/lifecycle.js';
import type { RunLabel, RunResult } from '../engine/runs/run.js';
import { walkStages } from './walk-stages.js';

const { waitForTurn, recordResetRun } = proxyActivities<Activities>({
  startToCloseTimeout: '10 seconds',
  // Temporal Cloud bills each attempt. A queued run asks again after about a tenth of the time that it has waited.
  retry: { initialInterval: '500 milliseconds', backoffCoefficient: 1.1, maximumInterval: '15 seconds' },
});

// Undoing a merge or archiving a large upload takes time. A dead worker is noticed by its heartbeats.
const { finishRun } = proxyActivities<Activities>({
  startToCloseTimeout: '24 hours',
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '8 seconds' },
});

function explain(error: unknown): { error: string; step?: string } {
  if (!(error instanceof ActivityFailure)) return { error: String(error) };
  const cause = rootCause(error) ?? error.message;
  const gaveUp = error.retryState === 'MAXIMUM_ATTEMPTS_REACHED';
  return {
    step: error.activityId?.split(',')[0],
    error: gaveUp ? `${error.activityId} kept failing: ${cause}` : cause,
  };
}

/** Does the run's steps, and records how it ended. */
async function runSteps(input: RunLabel): Promise<{ closing: Closing; failure?: unknown }> {
  const finish = (ending: Ending): Promise<Closing> =>
    CancellationScope.nonCancellable(() => finishRun(input.runId, ending, workflowInfo().runId));
  try {
    await waitForTurn(input.runId);
    await walkStages(input);
  } catch (failure) {
    const ending: Ending = isCancellation(failure)
      ? { status: 'cancelled' }
      : { status: 'failed', ...explain(failure) };
    return { closing: await finish(ending), failure };
  }
  return { closing: await finish({ status: 'completed' }) };
}

/** Whether this execution comes from a reset of a run that had ended already. A run that was still open just goes on. */
function isResetAfterEnd(closing: Closing): boolean {
  const { runId, firstExecutionRunId, unsafe } = workflowInfo();
  const isReset = runId !== firstExecutionRunId && closing.endedBy !== runId;
  // A replay may be given other ids than the execution had, so the marker in its history decides.
  return (unsafe.isReplaying || isReset) && patched('reset-after-end');
}

/** Starts a recorded run and waits for its end. The run outlives the workflow that started it. */
export async function runAsChild(run: RunLabel): Promise<RunResult | undefined> {
  try {
    return await executeChild(runPipeline, {
      workflowId: run.runId,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      parentClosePolicy: 'ABANDON',
      args: [run],
      memo: { pipeline: run.pipeline, date: run.date },
      staticSummary: `${run.pipeline} for ${run.date}`,
    });
  } catch (error) {
    // A worker starts any run that has been on record for a while.
    if ((error as Error).name !== 'WorkflowExecutionAlreadyStartedError') throw error;
    return undefined;
  }
}

/** One run of any pipeline. An ended run stays as history has it, so a reset of its workflow does the work as a new run. */
export async function runPipeline(input: RunLabel): Promise<RunResult | undefined> {
  const { closing, failure } = await runSteps(input);
  if (isResetAfterEnd(closing))
    return CancellationScope.nonCancellable(async () =>
      runAsChild(await recordResetRun(input.runId, workflowInfo().runId)),
    );
  // A cancellation that comes after the publication is too late.
  if (failure && !closing.result) throw failure as Error;
  return closing.result;
}
