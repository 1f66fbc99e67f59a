import { readdirSync, readFileSync } from 'node:fs';
import { sum } from '../../engine/platform/support/collections.js';

const MIN_PAUSE_MS = 250;
/** Reading a large process's memory takes time from the work being timed, so sampling uses at most 1/50 of a core. */
const PAUSE_FACTOR = 50;

/** Empty for a process that has just ended. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

function descendantsOf(root: number): number[] {
  const pids = readdirSync('/proc').map(Number).filter(Boolean);
  const parentOf = new Map(pids.map((pid) => [pid, Number(/.*\) \S (\d+)/s.exec(readProc(pid, 'stat'))?.[1])]));
  const below = (parent: number): number[] =>
    pids.filter((pid) => parentOf.get(pid) === parent).flatMap((pid) => [pid, ...below(pid)]);
  return below(root);
}

/**
 * The memory of every process that this one has started, directly or not, except the one whose id is `without`, by the
 * name of its program. It is the sum of their proportional set sizes, so pages that they share, such as Postgres's
 * buffers, count once. Those have a line of their own, since they fill up to a fixed size. Only Linux tells it.
 */
export function memoryByProgram(without?: number): Map<string, number> {
  const bytes = new Map<string, number>();
  if (process.platform !== 'linux') return bytes;
  const add = (name: string, more: number): void => {
    if (more > 0) bytes.set(name, (bytes.get(name) ?? 0) + more);
  };
  for (const pid of descendantsOf(process.pid).filter((each) => each !== without)) {
    const program = readProc(pid, 'comm').trim();
    const sizes = readProc(pid, 'smaps_rollup');
    const sizeOf = (field: string): number =>
      1024 * Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(sizes)?.[1] ?? 0);
    add(program, sizeOf('Pss') - sizeOf('Pss_Shmem'));
    add('shared buffers', sizeOf('Pss_Shmem'));
  }
  return bytes;
}

const childMemory = (without?: number): number => sum([...memoryByProgram(without).values()]);

/** The processor time that all processes started by this one have used, ended ones included. Only Linux tells it. */
export function childCpuSeconds(): number {
  if (process.platform !== 'linux') return 0;
  // Fields 14 to 17 of `stat` are a process's own ticks, and those of its ended children.
  const ticks = (pid: number, from: number): number =>
    sum(
      readProc(pid, 'stat')
        .replace(/.*\) /s, '')
        .split(' ')
        .slice(from - 3, 15)
        .map(Number),
    );
  return (ticks(process.pid, 16) + sum(descendantsOf(process.pid).map((pid) => ticks(pid, 14)))) / 100;
}

/** Adds to the result of `work` the highest `childMemory` that was sampled while it ran. */
export async function withPeakMemory<T>(work: () => Promise<T>, without?: number): Promise<T & { peakBytes: number }> {
  let peakBytes = 0;
  const sample = (): void => {
    const start = performance.now();
    peakBytes = Math.max(peakBytes, childMemory(without));
    timer = setTimeout(sample, Math.max(MIN_PAUSE_MS, PAUSE_FACTOR * (performance.now() - start)));
  };
  let timer = setTimeout(sample, MIN_PAUSE_MS);
  const result = await work().finally(() => clearTimeout(timer));
  return { ...result, peakBytes };
}

/** The resident memory of one process. Only Linux tells it. */
export const memoryOf = (pid: number): number => 1024 * Number(/^VmRSS:\s+(\d+)/m.exec(readProc(pid, 'status'))?.[1]);
