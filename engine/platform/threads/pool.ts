import { availableParallelism } from 'node:os';
import { Tinypool } from 'tinypool';

/** What a thread can be asked to do, by name. It is the default export of the thread's file. */
export type Tasks = Record<string, (input: never) => unknown>;

/** Each thread holds working copies of a column or two, so memory would otherwise grow with the machine. */
const MOST_THREADS = 8;
/** The longest that a timer can wait. By default, tinypool ends a thread as soon as it is idle. */
const NEVER_MS = 2 ** 31 - 1;

/** Worker threads, which start when first needed. */
export interface ThreadPool<Own extends Tasks> {
  size: number;
  /** The buffers in `transfer` move to the thread, and are of no more use here. */
  run<Name extends keyof Own & string>(
    name: Name,
    input: Parameters<Own[Name]>[0],
    transfer?: ArrayBuffer[],
  ): Promise<ReturnType<Own[Name]>>;
}

/** No thread outlives `work`, and `signal` stops them in mid-task. */
export async function withPool<Own extends Tasks, T>(
  filename: string,
  signal: AbortSignal,
  threads: number | undefined,
  work: (pool: ThreadPool<Own>) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const size = Math.max(1, threads ?? Math.min(availableParallelism(), MOST_THREADS));
  // The parent's flags, such as --input-type or a test runner's, are not meant for the thread's file.
  const pool = new Tinypool({ filename, minThreads: 0, maxThreads: size, idleTimeout: NEVER_MS, execArgv: [] });
  let stopped: { reason: unknown; threadsEnded: Promise<void> } | undefined;
  const stop = (reason: unknown): Promise<void> => (stopped ??= { reason, threadsEnded: pool.destroy() }).threadsEnded;
  const abort = (): void => void stop(signal.reason);
  signal.addEventListener('abort', abort);
  // A thread that cannot start would leave its tasks waiting.
  pool.on('error', stop);

  const run: ThreadPool<Own>['run'] = (name, input, transferList) => {
    // A destroyed pool would start new threads.
    const task = stopped ? Promise.reject() : pool.run(input, { name, transferList });
    const output = task.catch((error: unknown) => Promise.reject(stopped ? stopped.reason : error));
    // A caller that gives up on the first failure never awaits its other tasks.
    output.catch(() => undefined);
    return output as Promise<never>;
  };
  try {
    return await work({ size, run });
  } finally {
    signal.removeEventListener('abort', abort);
    await stop(new Error('The threads were stopped.'));
  }
}
