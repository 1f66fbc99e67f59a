import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, type BenchHome } from './home.js';

/** Keeps a command such as `stream` going during `work`, which starts once the command has printed `ready`. */
export async function whileRunning<T>(
  home: BenchHome,
  args: string[],
  ready: RegExp,
  work: () => Promise<T>,
): Promise<T> {
  const env = { ...process.env, HEADRACE_HOME: home.folder };
  const child = spawn(process.execPath, [BIN, ...args], { env, stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(child, 'close');
  let output = '';
  child.stderr.on('data', (text) => (output += String(text)));
  try {
    for (; !ready.test(output); await sleep(20)) if (child.exitCode !== null) throw new Error(output);
    return await work();
  } finally {
    child.kill('SIGINT');
    await closed;
  }
}

export function describeLatencies(seconds: number[]): string {
  const sorted = seconds.toSorted((a, b) => a - b);
  const at = (share: number): string => `${sorted[Math.ceil(sorted.length * share) - 1]?.toFixed(2)} s`;
  return `median ${at(0.5)}, p95 ${at(0.95)}, longest ${at(1)}, of ${sorted.length}`;
}
