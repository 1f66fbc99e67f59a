import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { print } from '../cli/output/terminal.js';
import { bareDuckDb } from './peers/bare-duckdb.js';
import { hasPackage, sparkJob } from './peers/spark.js';
import { BenchHome } from './support/home.js';
import { accidentsFile, SHARED } from './support/inputs.js';
import {
  accidentAnswers,
  measurementOf,
  printMeasurement,
  printRatio,
  requireAgreement,
  type Measurement,
} from './support/report.js';

type Answered = Measurement & { answers: string };

/** From an empty home. Cold, the time includes creating, starting and stopping the services. */
function ours(name: string, start: 'cold' | 'running', ...args: string[]): Promise<Answered> {
  return BenchHome.during(async (home) => {
    const measure = (): ReturnType<BenchHome['run']> => home.run('accidents', ...args);
    const measurement = measurementOf(await (start === 'cold' ? measure() : home.holding('work', measure)));
    printMeasurement(name, measurement);
    return { ...measurement, answers: await home.holding('storage', accidentAnswers) };
  });
}

/** A peer gets a Postgres like ours, already running. */
function peer(
  name: string,
  against: Answered,
  job: (folder: string, databaseUrl: string) => Promise<Measurement>,
): Promise<Measurement> {
  return BenchHome.during((home) =>
    home.holding('storage', async (databaseUrl) => {
      const measurement = await job(home.folder, databaseUrl);
      printMeasurement(name, measurement);
      requireAgreement(name, against.answers, await accidentAnswers(databaseUrl));
      return measurement;
    }),
  );
}

async function besideSpark(input: string, start: 'cold' | 'running'): Promise<void> {
  const headrace = await ours(`Headrace, on a ${start} stack`, start, input);
  if (!(await hasPackage('pyspark')))
    return print('PySpark is not installed for the Python in PYTHON, so there is no ratio.');
  const spark = await peer('PySpark', headrace, (folder, url) =>
    sparkJob('spark_accidents.py', input, join(folder, 'spark'), url),
  );
  printRatio('times faster than PySpark', spark.seconds / headrace.seconds);
}

export async function againstSpark(rows: number): Promise<void> {
  await besideSpark(await accidentsFile(rows), 'cold');
}

export async function smallAgainstSpark(): Promise<void> {
  const real = join(SHARED, 'data/accidents');
  await besideSpark(existsSync(real) ? real : await accidentsFile(20_000), 'running');
}

export async function againstFloor(rows: number): Promise<void> {
  const file = await accidentsFile(rows);
  const headrace = await ours('Headrace without a model', 'cold', file, '--retrain', 'never');
  const floor = await peer('Bare DuckDB', headrace, (folder, url) => bareDuckDb(file, folder, url));
  printRatio('times as long as bare DuckDB', headrace.seconds / floor.seconds);
}
