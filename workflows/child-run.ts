import { CancellationScope, ChildWorkflowFailure } from '@temporalio/workflow';

/** Lets a parent go on after a run that failed or was cancelled, which history and alerts tell of. */
export function unlessItFailed(error: unknown): void {
  if (!(error instanceof ChildWorkflowFailure) || CancellationScope.current().consideredCancelled) throw error;
}
