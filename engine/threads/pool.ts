import { availableParallelism } from 'node:os';
import { parentPort, Worker } from 'node:worker_threads';

/** What a thread can be asked to do, by name. */
export type Tasks = Record<string, (input: never) => unknown>;

/** Each thread holds working copies of a column or two, so memory would otherwise grow with the machine. */
const MOST_THREADS = 8;

interface Job {
  message: { name: string; input: unknown };
  transfer: ArrayBuffer[];
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/** Runs tasks on worker threads, which start when first needed. One failure fails every task. */
export class ThreadPool<Own extends Tasks> {
  private readonly workers = new Map<Worker, Job | undefined>();
  private readonly waiting: Job[] = [];
  private stopped: { reason: unknown } | undefined;

  /** @param file calls `serveTasks` */
  constructor(
    private readonly file: string,
    readonly size: number,
  ) {}

  /** The buffers in `transfer` move to the thread, and are of no more use here. */
  run<Name extends keyof Own & string>(
    name: Name,
    input: Parameters<Own[Name]>[0],
    transfer: ArrayBuffer[] = [],
  ): Promise<ReturnType<Own[Name]>> {
    const output = new Promise<ReturnType<Own[Name]>>((resolve, reject) => {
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
    const worker = new Worker(this.file, { execArgv: [] });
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
export async function withPool<Own extends Tasks, T>(
  file: string,
  signal: AbortSignal,
  threads: number | undefined,
  work: (pool: ThreadPool<Own>) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const pool = new ThreadPool<Own>(file, Math.max(1, threads ?? Math.min(availableParallelism(), MOST_THREADS)));
  const abort = (): void => void pool.stop(signal.reason);
  signal.addEventListener('abort', abort, { once: true });
  try {
    return await work(pool);
  } finally {
    signal.removeEventListener('abort', abort);
    await pool.stop(new Error('The threads were stopped.'));
  }
}

/** The thread's side. A task that throws ends the thread, and the pool passes the error on. */
export function serveTasks(tasks: Tasks, transferOf?: (output: never) => ArrayBuffer[]): void {
  parentPort?.on('message', ({ name, input }: { name: string; input: never }) => {
    const output = tasks[name]!(input) as never;
    parentPort?.postMessage(output, transferOf?.(output));
  });
}
