import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProcessMark } from './protocol.js';

const KILL_WAIT_MS = 15_000;

function startTimeOf(pid: number): string | undefined {
  try {
    if (process.platform !== 'linux')
      return execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8' }).trim();
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return fields[0] === 'Z' ? undefined : `${boot} ${fields[19]}`;
  } catch {
    return undefined;
  }
}

export function markOf(pid: number): ProcessMark {
  return { pid, startedAt: startTimeOf(pid) ?? 'gone' };
}

export function isAlive({ pid, startedAt }: ProcessMark): boolean {
  return startTimeOf(pid) === startedAt;
}

export async function waitUntilGone(mark: ProcessMark, milliseconds: number): Promise<void> {
  for (const deadline = Date.now() + milliseconds; isAlive(mark) && Date.now() < deadline;) await sleep(15);
}

/** Asks a process to stop, and kills it after `graceMs`. Another process that has reused its id is left alone. */
export async function stopProcess(mark: ProcessMark, signal: NodeJS.Signals, graceMs: number): Promise<void> {
  for (const next of [signal, 'SIGKILL']) {
    try {
      if (isAlive(mark)) process.kill(mark.pid, next);
    } catch {
      // It ended by itself meanwhile.
    }
    await waitUntilGone(mark, next === 'SIGKILL' ? KILL_WAIT_MS : graceMs);
  }
}
