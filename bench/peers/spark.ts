import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cached, cacheFolder } from '../../engine/platform/binaries/cache.js';
import type { Measurement } from '../support/report.js';
import { PYTHON, pythonJob } from './python.js';

const DRIVER_VERSION = '42.7.4';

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

export async function sparkJob(script: string, ...args: string[]): Promise<Measurement> {
  return pythonJob(script, args, {
    POSTGRES_DRIVER: await postgresDriver(),
    PYSPARK_PYTHON: PYTHON,
    SPARK_LOCAL_IP: '127.0.0.1',
  });
}
