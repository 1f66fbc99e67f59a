import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { timeProgram } from '../support/home.js';
import type { Measurement } from '../support/report.js';

export const PYTHON = process.env.PYTHON ?? 'python3';

export function hasPackage(name: string): Promise<boolean> {
  return promisify(execFile)(PYTHON, ['-c', `import ${name}`]).then(
    () => true,
    () => false,
  );
}

/** Runs a job of this folder, from the start of Python to its end. Each prints its step times as a line of JSON. */
export async function pythonJob(script: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<Measurement> {
  const path = join(PACKAGE_ROOT, 'bench/peers', script);
  const { seconds, stdout } = await timeProgram(PYTHON, [path, ...args], { PYTHONDONTWRITEBYTECODE: '1', ...env });
  return { seconds, ...(JSON.parse(stdout.trim().split('\n').at(-1) ?? '') as Omit<Measurement, 'seconds'>) };
}
