import { CancellationScope, ChildWorkflowFailure, executeChild } from '@temporalio/workflow';
import { runPipeline, type RunInput } from './run-pipeline.js';

/** Starts a recorded run and waits for its end. The run outlives the workflow that started it. */
export async function runAsChild(run: RunInput): Promise<void> {
  try {
    await executeChild(runPipeline, {
      workflowId: run.runId,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      parentClosePolicy: 'ABANDON',
      args: [run],
    });
  } catch (error) {
    // A worker starts any run that has been on record for a while.
    if ((error as Error).name !== 'WorkflowExecutionAlreadyStartedError') throw error;
  }
}

/** Lets a parent go on after a run that failed or was cancelled, which history and alerts tell of. */
export function unlessItFailed(error: unknown): void {
  if (!(error instanceof ChildWorkflowFailure) || CancellationScope.current().consideredCancelled) throw error;
}
