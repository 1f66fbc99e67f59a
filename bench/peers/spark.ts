import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached, cacheFolder } from '../../engine/binaries/cache.js';
import { PACKAGE_ROOT } from '../../engine/support/package-root.js';
import { timeProgram } from '../support/home.js';
import type { Measurement } from '../support/report.js';

export const PYTHON = process.env.PYTHON ?? 'python3';
const DRIVER_VERSION = '42.7.4';

export function hasPackage(name: string): Promise<boolean> {
  return promisify(execFile)(PYTHON, ['-c', `import ${name}`]).then(
    () => true,
    () => false,
  );
}

function postgresDriver(): Promise<string> {
  const jar = `postgresql-${DRIVER_VERSION}.jar`;
  return cached(join(cacheFolder(), 'bench', jar), async (scratch) => {
    const artifact = `-Dartifact=org.postgresql:postgresql:${DRIVER_VERSION}`;
    await promisify(execFile)('mvn', ['-q', 'dependency:copy', artifact, `-DoutputDirectory=${scratch}`], {
      cwd: scratch,
    });
    return join(scratch, jar);
  });
}

/** Runs a job of this folder, from the start of Python to its end. Each prints its step times as a line of JSON. */
export async function sparkJob(script: string, ...args: string[]): Promise<Measurement> {
  const env = {
    POSTGRES_DRIVER: await postgresDriver(),
    PYSPARK_PYTHON: PYTHON,
    SPARK_LOCAL_IP: '127.0.0.1',
    PYTHONDONTWRITEBYTECODE: '1',
  };
  const { seconds, stdout } = await timeProgram(PYTHON, [join(PACKAGE_ROOT, 'bench/peers', script), ...args], env);
  return { seconds, ...(JSON.parse(stdout.trim().split('\n').at(-1) ?? '') as Pick<Measurement, 'steps'>) };
}
