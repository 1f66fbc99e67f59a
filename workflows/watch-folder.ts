import { continueAsNew, proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { WatchActivities } from '../activities/watching.js';
import type { Sighting } from '../engine/runs/watching/folder.js';
import { unlessItFailed } from './child-run.js';
import { runAsChild } from './run-pipeline.js';

export interface WatchInput {
  /** The queue that the watching command serves: only it is sure to see the folder. */
  taskQueue: string;
}

/** Runs the pipeline on files, so that a bad one costs only itself. */
async function take(activities: WatchActivities, arrived: Sighting[]): Promise<void> {
  const runOn = async (given: Sighting[]): Promise<{ runId: string; files: Sighting[] }> => {
    const { run, files } = await activities.recordWatchRun(given);
    await runAsChild(run).catch(unlessItFailed);
    return { runId: run.runId, files };
  };
  const { runId, files } = await runOn(arrived);
  const next = await activities.reviewWatchRun(runId, files);
  if (next === 'take one by one') for (const file of files) await take(activities, [file]);
  if (next === 'publish the others') await activities.reviewWatchRun(runId, files, (await runOn([])).runId);
}

/** Takes the files that arrive in a folder, until its command stops or has been gone for a minute. */
export async function watchFolder(input: WatchInput): Promise<void> {
  const activities = proxyActivities<WatchActivities>({
    taskQueue: input.taskQueue,
    scheduleToStartTimeout: '1 minute',
    startToCloseTimeout: '7 days',
    heartbeatTimeout: '10 seconds',
    retry: { initialInterval: '1 second', backoffCoefficient: 1 },
  });
  while (!workflowInfo().continueAsNewSuggested) {
    const files = await activities.awaitFiles();
    if (files.length === 0) return;
    await take(activities, files);
  }
  await continueAsNew<typeof watchFolder>(input);
}
