import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { isAlive } from '../../cli/stack/processes.js';
import { listRuns } from '../../engine/runs/history.js';
import { signal } from '../support/processes.js';
import { until } from '../support/project.js';

/** Moments from 0 to 1. FAULT_SEED picks others. */
export function momentsFor(home, count) {
  const seed = Number(process.env.FAULT_SEED ?? 1) * 100 + home;
  return fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: count }).map((value) => value / 10_000);
}

/** Does `work` with the project's home on a small disk of its own, which can really fill, then removes the project. */
export async function onSmallDisk(project, work) {
  mkdirSync(project.home, { recursive: true });
  const isMounted =
    spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=1500m,mode=0700', 'tmpfs', project.home]).status === 0;
  if (!isMounted) console.warn('Without the right to mount a disk, the full-disk fault is left out.');
  try {
    return await work(isMounted);
  } finally {
    await project.stop();
    if (isMounted) execFileSync('umount', ['--lazy', project.home]);
    await project.remove();
  }
}

/** Each fault gets the trial: its `project`, its `stack`, the `command` at work, and `again`, which starts another such. */
export const FAULTS = {
  'kill the worker': ({ project }) => signal(project, 'worker'),
  'kill Temporal': ({ project }) => signal(project, 'temporal'),
  'kill Postgres': ({ project }) => signal(project, 'postgres'),
  'kill the command': ({ command }) => command.child.kill('SIGKILL'),

  async 'kill everything'(trial) {
    const { project, command, stack } = trial;
    signal(project, 'supervisor', 'SIGSTOP');
    for (const { child } of [command, stack.command]) child.kill('SIGKILL');
    for (const name of ['worker', 'temporal', 'postgres', 'kafka', 'supervisor']) signal(project, name);
    await stack.command.ended;
    trial.stack = await project.up();
  },

  async 'freeze the worker until another has taken over'({ project, stack }) {
    const frozen = signal(project, 'worker', 'SIGSTOP');
    const env = { DATABASE_URL: stack.store.database.url, TEMPORAL_ADDRESS: stack.orchestrator.settings.address };
    const replacement = project.start(['worker'], { env });
    const latest = async () => (await listRuns(stack.store.database, { limit: 1 }))[0];
    await until(
      'a second attempt',
      () => latest().then((run) => run?.finishedAt || run?.steps.some(({ attempts }) => attempts > 1)),
      15,
    ).catch(() => {});
    if (isAlive(frozen)) process.kill(frozen.pid, 'SIGCONT');
    return () => replacement.child.kill('SIGTERM') && replacement.ended;
  },

  async 'fill the disk'({ project }) {
    const filler = join(project.home, 'filler');
    spawnSync('dd', ['if=/dev/zero', `of=${filler}`, 'bs=1M']);
    await sleep(2500);
    rmSync(filler);
  },

  cancel: ({ command }) => command.child.kill('SIGINT'),

  'race a second run'({ again }) {
    const { ended } = again();
    return () => ended;
  },
};
