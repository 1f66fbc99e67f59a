import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { living, signal } from '../support/processes.js';
import { until } from '../support/project.js';
import { leaveOut } from '../support/skip.js';

/** When to strike, as shares of a run from 0 to 1. FAULT_SEED picks others. */
export function momentsFor(home, count) {
  const seed = Number(process.env.FAULT_SEED ?? 1) * 100 + home;
  return fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: count }).map((value) => value / 10_000);
}

/**
 * Runs `work` with the project's home on a small disk of its own, which can really fill, then removes the project.
 * Mounting takes root, so `work` is told whether it has that disk.
 */
export async function onSmallDisk(project, work) {
  mkdirSync(project.home, { recursive: true });
  const isMounted =
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=1500m,mode=0700', 'tmpfs', project.home]).status === 0;
  try {
    if (!isMounted) leaveOut('the full-disk fault', 'mounting a disk takes root');
    return await work(isMounted);
  } finally {
    await project.stop();
    if (isMounted) execFileSync('umount', ['--lazy', project.home]);
    await project.remove();
  }
}

/** Starts a second worker on the stack's services. Gives a function that stops it. */
export function startReplacement({ project, stack }) {
  const env = { DATABASE_URL: stack.store.database.url, TEMPORAL_ADDRESS: stack.orchestrator.settings.address };
  const { child, ended } = project.start(['worker'], { env });
  return () => {
    child.kill('SIGTERM');
    return ended;
  };
}

/** Kills one of the stack's processes. A fault that found nothing to kill would test nothing. */
export async function kill(project, name) {
  await until(`${name} to be running`, () => living(project).includes(name));
  signal(project, name);
}

export const FREEZE = 'freeze the worker until another has taken over';

/**
 * Each fault gets the trial, and may give a function that cleans up after it. A trial has:
 * - `project` and `stack`
 * - `command`, which is at work, and `again()`, which starts another like it
 * - `withWorkLeft(strike, undo)`, which strikes at a moment when there is still work for a worker to do
 * - `workDone()`, which waits until a worker has done some of that work
 */
export const FAULTS = {
  'kill the worker': ({ project }) => kill(project, 'worker'),
  'kill Temporal': ({ project }) => kill(project, 'temporal'),
  'kill Postgres': ({ project }) => kill(project, 'postgres'),
  'kill the command': ({ command }) => command.child.kill('SIGKILL'),

  async 'kill everything'(trial) {
    const { project, command, stack } = trial;
    signal(project, 'supervisor', 'SIGSTOP');
    for (const { child } of [command, stack.command]) child.kill('SIGKILL');
    for (const name of ['worker', 'temporal', 'postgres', 'kafka', 'supervisor']) signal(project, name);
    await stack.command.ended;
    trial.stack = await project.up();
  },

  async [FREEZE](trial) {
    const { project } = trial;
    const frozen = await trial.withWorkLeft(
      () => signal(project, 'worker', 'SIGSTOP'),
      () => signal(project, 'worker', 'SIGCONT'),
    );
    const stopReplacement = startReplacement(trial);
    try {
      await trial.workDone();
      // The supervisor's own worker was stopped throughout, and was not replaced, so the other one did that work.
      expect(project.stackFile().processes.worker).toEqual(frozen);
      expect(execFileSync('ps', ['-o', 'state=', '-p', String(frozen.pid)], { encoding: 'utf8' })).toMatch(/^T/);
    } finally {
      signal(project, 'worker', 'SIGCONT');
    }
    return stopReplacement;
  },

  async 'fill the disk'({ project }) {
    const filler = join(project.home, 'filler');
    const options = { encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } };
    expect(spawnSync('dd', ['if=/dev/zero', `of=${filler}`, 'bs=1M'], options).stderr).toContain('No space left');
    await sleep(2500);
    rmSync(filler);
  },

  cancel: ({ command }) => command.child.kill('SIGINT'),

  'race a second run'({ again }) {
    const { ended } = again();
    return () => ended;
  },
};
