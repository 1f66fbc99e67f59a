import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';

/** Follows a command's output, which comes by other pipes than its exit code. */
const endMark = randomUUID();

/** What `stream` gives until the mark, or until it ends because the process has. */
function outputOf(stream) {
  return new Promise((resolve) => {
    let text = '';
    const finish = () => {
      stream.off('data', read).off('end', finish).pause();
      resolve(text.replace(endMark, ''));
    };
    const read = (chunk) => (text += chunk).includes(endMark) && finish();
    stream.setEncoding('utf8').on('data', read).on('end', finish).resume();
  });
}

/**
 * Runs one project's commands in processes that are kept for the next, which spares loading Node, DuckDB and the engine
 * each time. A process runs one command at a time and keeps its environment, so nothing in it passes between projects.
 */
export class WarmCommands {
  private processes = [];

  constructor(private readonly folder) {}

  async run(args, env) {
    const kept =
      this.processes.find((each) => each.isIdle && each.child.connected && isDeepStrictEqual(each.env, env)) ??
      this.startProcess(env);
    const { child, closed } = kept;
    kept.isIdle = false;
    child.send({ args: args.map(String), endMark });
    const [stdout, stderr, code] = await Promise.all([
      outputOf(child.stdout),
      outputOf(child.stderr),
      Promise.race([once(child, 'message').then(([reply]) => reply.code), closed]),
    ]);
    kept.isIdle = true;
    return { code, stdout, stderr };
  }

  /** An idle process must end by itself, so a command that leaves a connection or a timer open still fails its file. */
  async stop() {
    const stopping = this.processes.splice(0).map(async ({ child, closed, isIdle }) => {
      if (!isIdle) {
        child.kill('SIGINT');
        await Promise.race([once(child, 'message'), closed]);
      }
      if (child.connected) child.disconnect();
      await closed;
    });
    await Promise.all(stopping);
  }

  private startProcess(env) {
    const child = fork(join(import.meta.dirname, 'command-process.js'), {
      cwd: this.folder,
      env,
      execArgv: [],
      silent: true,
    });
    const kept = { child, env, closed: once(child, 'exit').then(([code]) => code) };
    this.processes.push(kept);
    return kept;
  }
}
