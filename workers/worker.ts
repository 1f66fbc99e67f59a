import { availableParallelism } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { openActivities, type Activities } from '../activities/index.js';
import { Orchestrator } from '../temporal/orchestrator.js';
import { connectionSettings, type TemporalSettings } from '../temporal/settings.js';
import { retryAbandonedSteps } from './abandoned-steps.js';
import { startBackgroundTasks } from './background-tasks.js';
import { WORKFLOW_BUNDLE } from './workflow-bundle.js';
import { TemporalSchedules } from '../temporal/schedules.js';

export interface WorkerSettings {
  databaseUrl: string;
  temporal: TemporalSettings;
}

/** The SDK warns about a worker without workflows, which those for streams and overflow are by design. */
class WorkerLogger extends DefaultLogger {
  override warn(...[message, meta]: Parameters<DefaultLogger['warn']>): void {
    if (!message.startsWith('No workflows registered')) super.warn(message, meta);
  }
}

/** The embedded Temporal would forget a run after one day. */
const HISTORY_DAYS = 30;

/**
 * One for each of DuckDB's threads. More would not speed up a wide run, and would hold steps that another worker is free
 * to take.
 */
const overflowSlots = (threads = availableParallelism()): number => Math.min(6, threads);

/**
 * DuckDB's client copies each vector that a learner reads, and V8 counts those copies towards its next full collection. On a
 * worker's small heap, that would come ten times a second. This makes scoring a fifth faster, for about 350 MB.
 */
const FEWER_COLLECTIONS = '--heap-growing-percent=300';

/** Works until SIGTERM or SIGINT. Steps in flight are then interrupted, and retried by the next worker. */
export async function runWorker({ databaseUrl, temporal }: WorkerSettings, onReady: () => void): Promise<void> {
  setFlagsFromString(FEWER_COLLECTIONS);
  const logger = new WorkerLogger('WARN');
  Runtime.install({ logger, shutdownSignals: ['SIGTERM', 'SIGINT'] });
  const [host, connection] = await Promise.all([
    openActivities(databaseUrl),
    NativeConnection.connect(connectionSettings(temporal)),
  ]);
  const orchestrator = new Orchestrator(temporal, host.installationId);
  const stopBackgroundTasks = startBackgroundTasks(host, orchestrator, logger);
  const finishRun: Activities['finishRun'] = async (...given) => {
    // So that a deployment's schedules are in force when its run ends. Should this fail, a background task does it.
    await host.applyScheduleChanges(new TemporalSchedules(orchestrator)).catch(() => {});
    return host.activities.finishRun(...given);
  };
  try {
    const common = {
      connection,
      namespace: temporal.namespace,
      // An activity learns of its cancellation only from the reply to a heartbeat, so heartbeats are sent often.
      maxHeartbeatThrottleInterval: '1 second',
      // Workers then take activities in turn. With several polls open, one would take most of a step's parts.
      maxConcurrentActivityTaskPolls: 1,
    } as const;
    const worker = await Worker.create({
      ...common,
      taskQueue: orchestrator.taskQueue,
      workflowBundle: { codePath: WORKFLOW_BUNDLE },
      activities: { ...host.activities, finishRun },
      // A workflow that an earlier release began may not replay. Left open, it would hold up its schedule for ever.
      workflowFailureErrorTypes: { '*': ['NondeterminismError'] },
      // Steps share one DuckDB, which already spreads each over all cores.
      maxConcurrentActivityTaskExecutions: 6,
      maxCachedWorkflows: 50,
      // How long a workflow waits for a worker that has died before another takes it.
      stickyQueueScheduleToStartTimeout: '2 seconds',
    });
    const overflow = await Worker.create({
      ...common,
      taskQueue: orchestrator.overflowQueue,
      activities: host.activities,
      maxConcurrentActivityTaskExecutions: overflowSlots(host.threads),
    });
    const streamer = await Worker.create({
      ...common,
      taskQueue: orchestrator.streamQueue,
      activities: host.streamActivities,
      // A stream sends heartbeats all day, and Temporal Cloud bills each.
      ...(temporal.isExternal && { maxHeartbeatThrottleInterval: '5 seconds' }),
    });
    // If this fails, those steps are still retried after their heartbeat timeout.
    retryAbandonedSteps(host, orchestrator).catch(() => {});
    if (!temporal.isExternal) orchestrator.keepHistories(HISTORY_DAYS).catch(() => {});
    onReady();
    await Promise.all([worker.run(), overflow.run(), streamer.run()]);
  } finally {
    stopBackgroundTasks();
    await Promise.all([orchestrator.close(), connection.close(), host.close()]);
  }
}
