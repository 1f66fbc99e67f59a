import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { CorePlan } from '../core-plan.js';
import { PACKAGE_ROOT } from '../../platform/support/package-root.js';
import type { Calls, Reply } from './protocol.js';

const CHILD_FILE = join(PACKAGE_ROOT, 'dist/engine/definition/user-code/child.js');
const LOAD_SECONDS = 120;
const MAX_LOG_LINES = 500;
const MAX_LINE_LENGTH = 2000;

/** The user's code failed. `ended` says that its process is gone, with every call that it was working on. */
export class CodeError extends Error {
  constructor(
    message: string,
    readonly kind: 'thrown' | 'final' | 'ended' | 'timed out',
  ) {
    super(message);
  }
}

export interface CodeContext {
  plan: Pick<CorePlan, 'name' | 'code'>;
  signal: AbortSignal;
  log(message: string): void;
}

/** A process that runs a pipeline's TypeScript. Call `stop` when done. */
export class CodeProcess {
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, { resolve(output: unknown): void; reject(error: unknown): void }>();
  private readonly closed: Promise<unknown>;
  private ending: { reason: unknown } | undefined;
  private lastId = 0;
  private lines = 0;
  private isOutOfMemory = false;

  private constructor(private readonly context: CodeContext) {
    const { signal } = context;
    const cancel = (): void => this.end(signal.reason);
    signal.addEventListener('abort', cancel);
    this.child = fork(CHILD_FILE, { execArgv: [], stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    for (const input of [this.child.stdout!, this.child.stderr!])
      createInterface({ input }).on('line', (line) => this.printed(line));
    this.child.on('message', (reply: Reply) => this.received(reply));
    this.child.on('error', (error) => this.end(error));
    // A process that the code has started may keep the pipes open.
    this.child.on('exit', () => setTimeout(() => this.child.emit('close'), 1000).unref());
    this.closed = new Promise((resolve) => this.child.once('close', resolve)).then(() => {
      signal.removeEventListener('abort', cancel);
      const { exitCode, signalCode } = this.child;
      const how = this.isOutOfMemory ? 'ran out of memory' : `ended with ${signalCode ?? `exit code ${exitCode}`}`;
      this.end(new CodeError(`its process ${how}`, 'ended'));
    });
  }

  static async start(context: CodeContext): Promise<CodeProcess> {
    context.signal.throwIfAborted();
    const started = new CodeProcess(context);
    try {
      await started.call('load', { code: context.plan.code!, folder: `pipelines/${context.plan.name}` }, LOAD_SECONDS);
      return started;
    } catch (error) {
      await started.stop();
      throw error;
    }
  }

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  /** Code cannot be interrupted, so a call that takes over `seconds` ends the process. */
  call<Name extends keyof Calls>(
    name: Name,
    input: Calls[Name]['input'],
    seconds: number,
  ): Promise<Calls[Name]['output']> {
    if (this.ending) return Promise.reject(this.ending.reason);
    const id = ++this.lastId;
    const timer = setTimeout(
      () => this.end(new CodeError(`it gave nothing for ${seconds} s`, 'timed out')),
      seconds * 1000,
    );
    return new Promise<Calls[Name]['output']>((resolve, reject) => {
      this.waiting.set(id, { resolve, reject });
      // If this fails, the process has ended, and `closed` says how.
      this.child.send({ id, name, input }, () => {});
    }).finally(() => {
      clearTimeout(timer);
      this.waiting.delete(id);
    });
  }

  async stop(): Promise<void> {
    this.end(new Error('The process was stopped'));
    await this.closed;
  }

  private received(reply: Reply): void {
    if ('output' in reply) return this.waiting.get(reply.id)?.resolve(reply.output);
    const { message, isFinal } = reply.failure;
    if (reply.id === undefined) return this.end(new CodeError(message, 'ended'));
    this.waiting.get(reply.id)?.reject(new CodeError(message, isFinal ? 'final' : 'thrown'));
  }

  private printed(line: string): void {
    this.isOutOfMemory ||= line.includes('heap out of memory');
    if (line.trim() === '' || ++this.lines > MAX_LOG_LINES + 1) return;
    this.context.log(this.lines > MAX_LOG_LINES ? 'further output is left out' : line.slice(0, MAX_LINE_LENGTH));
  }

  private end(reason: unknown): void {
    this.ending ??= { reason };
    this.child.kill('SIGKILL');
    for (const { reject } of this.waiting.values()) reject(this.ending.reason);
  }
}
