import { bundledFile } from '../../../platform/support/package-root.js';
import { withPool, type ThreadPool as Pool } from '../../../platform/threads/pool.js';
import type { TASKS } from './tasks.js';

export type ThreadPool = Pool<typeof TASKS>;

/** Runs `work` with threads that learn and score. */
export function withThreads<T>(
  signal: AbortSignal,
  threads: number | undefined,
  work: (pool: ThreadPool) => Promise<T>,
): Promise<T> {
  return withPool(bundledFile('thread'), signal, threads, work);
}
