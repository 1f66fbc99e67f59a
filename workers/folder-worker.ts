import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { watchActivities, type Watch } from '../activities/watching.js';
import type { Store } from '../engine/lake/store/store.js';
import type { Orchestrator } from '../temporal/orchestrator.js';
import { connectionSettings } from '../temporal/settings.js';

/** Restarts the watch's workflow, which ends by itself if this process stops responding, as when a laptop sleeps. */
async function keepWatching(orchestrator: Orchestrator, taskQueue: string, watch: Watch): Promise<void> {
  while (!watch.stopping.aborted) {
    await orchestrator.watchFolder(taskQueue).catch(async (error: Error) => {
      watch.onTrouble(error.message);
      await sleep(1000);
    });
  }
}

/** Serves the workflow of one watched folder from this process, until the watch stops and its last run has ended. */
export async function serveWatch(store: Store, orchestrator: Orchestrator, watch: Watch): Promise<void> {
  // The SDK's logs and signal handlers are turned off: the watch reports its own errors, and its command stops it.
  Runtime.install({
    logger: new DefaultLogger('ERROR', () => {}),
    telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
    shutdownSignals: [],
  });
  const { settings } = orchestrator;
  const taskQueue = `${orchestrator.taskQueue}-watch-${watch.pipeline}-${randomBytes(4).toString('hex')}`;
  const connection = await NativeConnection.connect(connectionSettings(settings));
  try {
    const worker = await Worker.create({
      connection,
      namespace: settings.namespace,
      taskQueue,
      activities: watchActivities(store, watch),
      maxConcurrentActivityTaskPolls: 1,
      maxHeartbeatThrottleInterval: '2 seconds',
    });
    await worker.runUntil(() => keepWatching(orchestrator, taskQueue, watch));
  } finally {
    await connection.close();
  }
}
