import { workflowInfo, type ActivityOptions } from '@temporalio/workflow';

/** So many of a run's activities at a time may use the main queue. A small run seldom has more. */
const MAIN_QUEUE_SHARE = 2;

export type Routing = Pick<ActivityOptions, 'taskQueue' | 'priority' | 'allowEagerDispatch'>;

/** All parts of a step go to the overflow queue, so that workers take them in turn. */
export type Dispatch = <T>(start: (routing: Routing) => Promise<T>, isPart: boolean) => Promise<T>;

/**
 * Keeps one run from filling the workers. Its activities beyond a small share go to the overflow queue, which has slots
 * of its own. A fairness key alone would not do: it orders a backlog, but frees no slot, and not every server heeds it.
 */
export function dispatcherFor(pipeline: string): Dispatch {
  const overflow = { taskQueue: `${workflowInfo().taskQueue}-overflow`, priority: { fairnessKey: pipeline } };
  let onMainQueue = 0;
  return (start, isPart) => {
    if (isPart || onMainQueue === MAIN_QUEUE_SHARE) return start(overflow);
    onMainQueue += 1;
    const result = start({});
    const release = (): void => void (onMainQueue -= 1);
    // Not chained: a longer chain of promises could change the order of a recorded run's activities.
    result.then(release, release);
    return result;
  };
}
