import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { WORKFLOW_BUNDLE } from './workflow-bundle.js';

/** Throws unless the current workflow code would have produced this history. No activity runs. */
export async function replayHistory(history: unknown): Promise<void> {
  Runtime.install({ logger: new DefaultLogger('ERROR', () => {}) });
  await Worker.runReplayHistory({ workflowBundle: { codePath: WORKFLOW_BUNDLE } }, history);
}
