import { Context } from '@temporalio/activity';

/** An idle worker polls anew each minute, and Temporal goes on listing one that has gone for five. */
const RECENT_SECONDS = 70;
const ACTIVITY_QUEUE = 2;

/** The workers that have lately asked the running activity's task queue for work. */
export async function countWorkers(): Promise<number> {
  const { client, info } = Context.current();
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: info.taskQueue },
    taskQueueType: ACTIVITY_QUEUE,
  });
  const times = pollers.map(({ lastAccessTime }) => Number(lastAccessTime?.seconds));
  return times.filter((time) => time > Math.max(...times) - RECENT_SECONDS).length;
}
