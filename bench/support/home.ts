import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import type * as holds from '../../cli/stack/hold.js';
import { readStackFile, type Need } from '../../cli/stack/protocol.js';
import type { Run } from '../../engine/runs/run.js';
import { readSettings } from '../../engine/platform/settings.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { withPeakMemory } from './memory.js';

// Left set, these would send a benchmark's rows to someone's real services.
for (const name of ['DATABASE_URL', 'TEMPORAL_ADDRESS', 'KAFKA_BROKERS', 'HEADRACE_LAKE', 'HEADRACE_PUBLISH_URL'])
  delete process.env[name];

export interface Finished {
  seconds: number;
  stdout: string;
}

export interface TimedRun {
  seconds: number;
  run: Run;
  peakBytes: number;
}

export async function timeProgram(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv = {},
  cwd?: string,
): Promise<Finished> {
  const start = performance.now();
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  if (child.exitCode !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stderr.slice(-3000)}`);
  return { seconds: (performance.now() - start) / 1000, stdout };
}

export const commandOf = (release: string): string => join(release, 'dist/cli/main.js');

/** A home that exists for one measurement. */
export class BenchHome {
  /** @param release a built checkout of Headrace, whose command and services work on the home */
  constructor(
    readonly folder: string,
    readonly release: string,
  ) {}

  static async during<T>(work: (home: BenchHome) => Promise<T>, release = PACKAGE_ROOT): Promise<T> {
    const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
    return work(new BenchHome(folder, release)).finally(() => rm(folder, { recursive: true, force: true }));
  }

  headrace(...args: string[]): Promise<Finished> {
    return timeProgram(
      process.execPath,
      [commandOf(this.release), ...args],
      { HEADRACE_HOME: this.folder },
      this.folder,
    );
  }

  /** One `headrace run`, from the command's start to its end, with the peak memory of the command and all services. */
  async run(...args: string[]): Promise<TimedRun> {
    const { seconds, stdout, peakBytes } = await withPeakMemory(() => this.headrace('run', ...args, '--json'));
    return { seconds, run: JSON.parse(stdout) as Run, peakBytes };
  }

  /** Keeps the home's services up during `work`, which gets the address of its Postgres. */
  async holding<T>(need: Need, work: (databaseUrl: string) => Promise<T>): Promise<T> {
    const { holdStack } = (await import(
      pathToFileURL(join(this.release, 'dist/cli/stack/hold.js')).href
    )) as typeof holds;
    const hold = await holdStack({ ...readSettings(), home: this.folder }, need);
    return work(hold.addresses.databaseUrl).finally(() => hold.release());
  }

  /** Runs another tool, and counts the memory of the home's Postgres with its own, but not that of our supervisor. */
  measurePeer<T>(work: () => Promise<T>): Promise<T & { peakBytes: number }> {
    return withPeakMemory(work, readStackFile(this.folder).supervisor?.pid);
  }
}
