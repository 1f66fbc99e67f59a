import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isAlive } from '../../cli/stack/processes.js';
import { listRuns } from '../../engine/runs/history.js';
import { signal } from '../support/processes.js';
import { until } from '../support/project.js';

/** Puts a home on a small disk of its own, which can really fill. It takes root. Gives a function that removes it. */
export function mountSmallDisk(project) {
  mkdirSync(project.home, { recursive: true });
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=1500m,mode=0700', 'tmpfs', project.home]).status !== 0)
    return undefined;
  return () => execFileSync('umount', ['--lazy', project.home]);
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
    for (const name of ['worker', 'temporal', 'postgres', 'supervisor']) signal(project, name);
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
      () => latest().then((run) => run.finishedAt || run.steps.some(({ attempts }) => attempts > 1)),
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
