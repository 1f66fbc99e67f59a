import type { ChildProcess } from 'node:child_process';
import { appendFileSync, existsSync, renameSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { freePort } from './ports.js';
import { markOf, stopProcess } from './processes.js';
import { logFile, writeStackFile, type StackFile } from './protocol.js';

export interface ServiceSpec {
  name: string;
  /** The default port of each of its listeners. */
  ports?: Record<string, number>;
  /** Starts the process with its output piped. */
  launch(ports: Record<string, number>): Promise<ChildProcess>;
  /** The output that shows that it is ready. Connecting to its port would not do: another program may have that port. */
  readyLine: RegExp;
  onReady?(): Promise<void>;
  stopSignal: NodeJS.Signals;
  stopGraceMs: number;
}

const START_ATTEMPTS = 5;
const START_TIMEOUT_MS = 300_000;
const MAX_LOG_BYTES = 20_000_000;

/** A process that the supervisor keeps alive until it is told to stop. */
export class Service {
  private starting?: Promise<Record<string, number>>;
  private isStopping = false;

  constructor(
    private readonly spec: ServiceSpec,
    private readonly home: string,
    private readonly file: StackFile,
  ) {}

  /** Resolves with its ports once it is ready. */
  start(): Promise<Record<string, number>> {
    this.starting ??= this.launchOnFreePorts().catch((error: unknown) => {
      this.starting = undefined;
      throw error;
    });
    return this.starting;
  }

  /** Ends the process, which may be one that a killed supervisor left behind. */
  async end(): Promise<void> {
    const mark = this.file.processes[this.spec.name];
    if (mark) await stopProcess(mark, this.spec.stopSignal, this.spec.stopGraceMs);
  }

  stop(): Promise<void> {
    this.isStopping = true;
    return this.end();
  }

  private async launchOnFreePorts(): Promise<Record<string, number>> {
    await this.end();
    for (let attempt = 1; ; attempt++) {
      const ports: Record<string, number> = {};
      for (const [name, usual] of Object.entries(this.spec.ports ?? {})) {
        // Another program may take a port between our check and the launch, so later attempts use random ports.
        ports[name] = await freePort(attempt === 1 ? (this.file.ports[name] ?? usual) : 0);
      }
      try {
        await this.launch(ports);
        return ports;
      } catch (error) {
        if (attempt === START_ATTEMPTS || this.isStopping) throw error;
        await sleep(200 * attempt);
      }
    }
  }

  private async launch(ports: Record<string, number>): Promise<void> {
    const { name, readyLine } = this.spec;
    const log = logFile(this.home, name);
    if (existsSync(log) && statSync(log).size > MAX_LOG_BYTES) renameSync(log, `${log}.old`);
    const child = await this.spec.launch(ports);
    if (this.isStopping) child.kill('SIGKILL');
    if (child.pid) this.file.processes[name] = markOf(child.pid);
    Object.assign(this.file.ports, ports);

    let recent = '';
    const isReady = new Promise<boolean>((resolve) => {
      const read = (chunk: Buffer | string): void => {
        recent = recent.slice(-2000) + chunk.toString();
        if (readyLine.test(recent)) resolve(true);
        bestEffort(() => appendFileSync(log, chunk));
      };
      child.stdout?.on('data', read);
      child.stderr?.on('data', read);
      child.on('error', (error) => read(error.message)).once('close', () => resolve(false));
      setTimeout(() => resolve(false), START_TIMEOUT_MS).unref();
    });
    this.recordProcess();
    if (!(await isReady)) {
      await this.end();
      throw new HeadraceError(
        `The embedded ${name} did not start. Its log, ${log}, ends:\n${recent.trim().split('\n').slice(-4).join('\n')}`,
      );
    }
    child.once('exit', () => void this.replace(ports));
    await this.spec.onReady?.().catch(() => {});
  }

  /** Tries until a full disk has room again: the next supervisor can end only the processes that the file names. */
  private recordProcess(): void {
    try {
      writeStackFile(this.home, this.file);
    } catch {
      setTimeout(() => this.recordProcess(), 500).unref();
    }
  }

  /** Restarts a process that died. It keeps its ports, because clients will reconnect to them. */
  private async replace(ports: Record<string, number>): Promise<void> {
    while (!this.isStopping) {
      try {
        return await this.launch(ports);
      } catch {
        await sleep(500);
      }
    }
  }
}

/** A full disk must not take the supervisor down. */
function bestEffort(write: () => void): void {
  try {
    write();
  } catch {
    return;
  }
}
