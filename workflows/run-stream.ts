import {
  ActivityCancellationType,
  CancellationScope,
  continueAsNew,
  isCancellation,
  proxyActivities,
  rootCause,
} from '@temporalio/workflow';
import type { StreamActivities } from '../activities/streams.js';

export interface StreamInput {
  pipeline: string;
  /** A stream holds its slot for good, so streams have a queue of their own. */
  taskQueue: string;
  /** How long each run of the workflow consumes before it continues as new. */
  seconds: number;
}

/** Consumes a pipeline's topic until it is cancelled. Micro-batches are a loop in one activity, and add no history. */
export async function runStream(input: StreamInput): Promise<void> {
  const { pipeline, taskQueue, seconds } = input;
  const options = { taskQueue, startToCloseTimeout: '7 days', heartbeatTimeout: '10 seconds' } as const;
  const { consumeStream, endStream } = proxyActivities<StreamActivities>({
    ...options,
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { initialInterval: '500 milliseconds', maximumInterval: '5 seconds' },
  });
  const { finishStream } = proxyActivities<StreamActivities>({ ...options, retry: { maximumAttempts: 2 } });

  try {
    await consumeStream(pipeline, seconds);
    // A cancellation that comes as the activity ends would be lost with this run.
    if (CancellationScope.current().consideredCancelled) await CancellationScope.current().cancelRequested;
  } catch (error) {
    await CancellationScope.nonCancellable(async () => {
      // With the brokers gone this fails, and the next stream or run does it.
      if (isCancellation(error)) await finishStream(pipeline).catch(() => {});
      await endStream(pipeline, isCancellation(error) ? undefined : (rootCause(error) ?? String(error)));
    });
    throw error;
  }
  await continueAsNew<typeof runStream>(input);
}
