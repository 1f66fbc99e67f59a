import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandOf, type BenchHome } from './home.js';
import { percentile } from './report.js';

/** Keeps a command such as `stream` going during `work`, which starts once the command has printed `ready`, and gets that match. */
export async function whileRunning<T>(
  home: BenchHome,
  args: string[],
  ready: RegExp,
  work: (printed: RegExpExecArray) => Promise<T>,
): Promise<T> {
  const env = { ...process.env, HEADRACE_HOME: home.folder, HEADRACE_PORT: '0' };
  const child = spawn(process.execPath, [commandOf(home.release), ...args], {
    cwd: home.folder,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += String(text)));
  try {
    for (; !ready.test(output); await sleep(20)) if (child.exitCode !== null) throw new Error(output);
    return await work(ready.exec(output)!);
  } finally {
    child.kill('SIGINT');
    await closed;
  }
}

export function describeLatencies(seconds: number[]): string {
  const at = (share: number): string => `${percentile(seconds, share).toFixed(2)} s`;
  return `median ${at(0.5)}, p95 ${at(0.95)}, longest ${at(1)}, of ${seconds.length}`;
}
