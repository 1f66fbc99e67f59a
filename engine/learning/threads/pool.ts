import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { bundledFile } from '../../support/package-root.js';
import type { TaskInput, TaskName, TaskOutput } from './tasks.js';

/** Each thread holds working copies of a column or two, so memory would otherwise grow with the machine. */
const MOST_THREADS = 8;

interface Job {
  message: { name: TaskName; input: unknown };
  transfer: ArrayBuffer[];
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/** Runs tasks on worker threads, which start when first needed. One failure fails every task. */
export class ThreadPool {
  private readonly workers = new Map<Worker, Job | undefined>();
  private readonly waiting: Job[] = [];
  private stopped: { reason: unknown } | undefined;

  constructor(readonly size: number) {}

  /** The buffers in `transfer` move to the thread, and are of no more use here. */
  run<Name extends TaskName>(
    name: Name,
    input: TaskInput<Name>,
    transfer: ArrayBuffer[] = [],
  ): Promise<TaskOutput<Name>> {
    const output = new Promise<TaskOutput<Name>>((resolve, reject) => {
      if (this.stopped) return reject(this.stopped.reason);
      this.waiting.push({ message: { name, input }, transfer, resolve, reject });
      this.dispatch();
    });
    // A caller that gives up on the first failure never awaits its other tasks.
    output.catch(() => undefined);
    return output;
  }

  /** Starts all threads now, so that they are ready when the rows have been read. */
  warmUp(): void {
    while (this.workers.size < this.size && !this.stopped) this.start();
  }

  async stop(reason: unknown): Promise<void> {
    this.stopped ??= { reason };
    for (const job of [...this.workers.values(), ...this.waiting.splice(0)]) job?.reject(this.stopped.reason);
    await Promise.all([...this.workers.keys()].map((worker) => worker.terminate()));
  }

  private start(): Worker {
    // The parent's flags, such as --input-type or a test runner's, are not meant for this file.
    const worker = new Worker(bundledFile('thread'), { execArgv: [] });
    this.workers.set(worker, undefined);
    worker.on('message', (output) => {
      this.workers.get(worker)?.resolve(output);
      this.workers.set(worker, undefined);
      this.dispatch();
    });
    worker.on('error', (error) => void this.stop(error));
    return worker;
  }

  private dispatch(): void {
    if (this.waiting.length === 0) return;
    const idle = [...this.workers].find(([, job]) => !job)?.[0];
    if (!idle && this.workers.size >= this.size) return;
    const worker = idle ?? this.start();
    const job = this.waiting.shift()!;
    this.workers.set(worker, job);
    worker.postMessage(job.message, job.transfer);
  }
}

/** No thread outlives `work`, and `signal` stops them in mid-task. */
export async function withThreads<T>(
  signal: AbortSignal,
  threads: number | undefined,
  work: (pool: ThreadPool) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const pool = new ThreadPool(Math.max(1, threads ?? Math.min(availableParallelism(), MOST_THREADS)));
  const abort = (): void => void pool.stop(signal.reason);
  signal.addEventListener('abort', abort, { once: true });
  try {
    return await work(pool);
  } finally {
    signal.removeEventListener('abort', abort);
    await pool.stop(new Error('The learning threads were stopped.'));
  }
}
