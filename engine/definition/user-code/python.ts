import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { HeadraceError } from '../../platform/support/errors.js';
import { PACKAGE_ROOT } from '../../platform/support/package-root.js';
import { maskFromNowOn, namesCredential } from '../../platform/support/urls.js';
import type { PythonCode } from '../bundle-python.js';
import { CodeError, CodeProcess, type CallTypes, type CodeContext } from './code-process.js';
import { findPython } from './interpreter.js';

const RUNNER = join(PACKAGE_ROOT, 'engine/definition/user-code/python');

/** A call named `a.b` is the function `b` of `python/headrace_runner/a.py`, with its input as keyword arguments. */
export type PythonProcess<Calls extends CallTypes<Calls>> = CodeProcess<Calls>;

export interface PythonContext extends CodeContext {
  /** The process gets a folder inside this one, for its code and for the rows that it is handed. */
  scratch: string;
}

/**
 * Runs `work` with a Python process, and a folder for the files that they exchange. Both are gone afterwards. The code's
 * syntax and imports have been checked by then, and none of it has run.
 * @param what begins the message of a failure, as in "The Python table forecast"
 */
export async function withPython<Calls extends CallTypes<Calls>, Result>(
  context: PythonContext,
  what: string,
  code: PythonCode,
  work: (python: PythonProcess<Calls>, folder: string) => Promise<Result>,
): Promise<Result> {
  await mkdir(context.scratch, { recursive: true });
  const folder = await mkdtemp(join(context.scratch, 'python-'));
  let python: PythonProcess<Calls> | undefined;
  // Python has no secret(), so it takes its credentials from the environment.
  for (const [name, value] of Object.entries(process.env))
    if (value && (namesCredential(name) || name.endsWith('_KEY'))) maskFromNowOn(value);
  // An interpreter that cannot start says why only in its output.
  let lastLine = '';
  const log = (line: string): void => context.log((lastLine = line));
  try {
    python = await CodeProcess.start({ ...context, log }, [findPython(), '-u', '-X', 'utf8', RUNNER], { code, folder });
    return await work(python, folder);
  } catch (error) {
    if (!python && (error instanceof CodeError || error instanceof HeadraceError))
      throw new HeadraceError(`${what} cannot run: ${error.message}${lastLine && ` (${lastLine})`}`);
    throw error instanceof CodeError ? new HeadraceError(`${what} failed: ${error.message}`, { cause: error }) : error;
  } finally {
    await python?.stop();
    await rm(folder, { recursive: true, force: true });
  }
}
