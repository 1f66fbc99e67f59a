import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { print } from '../cli/output/terminal.js';
import { bareDuckDb } from './peers/bare-duckdb.js';
import { hasPackage } from './peers/python.js';
import { handWrittenScript } from './peers/script.js';
import { sparkJob } from './peers/spark.js';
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
import { inTurns, printRatioOfRounds } from './support/turns.js';

type Answered = Measurement & { answers: string };

/** From a cold start in an empty home: the time includes creating, starting and stopping the services. */
function ours(name: string, ...args: string[]): Promise<Answered> {
  return BenchHome.during(async (home) => {
    const measurement = measurementOf(await home.run('accidents', ...args));
    printMeasurement(name, measurement);
    return { ...measurement, answers: await home.holding('storage', accidentAnswers) };
  });
}

/** A peer starts cold too, but is given a Postgres like ours that is already running. */
function peer(
  name: string,
  against: Answered,
  job: (home: BenchHome, databaseUrl: string) => Promise<Measurement>,
): Promise<Measurement> {
  return BenchHome.during((home) =>
    home.holding('storage', async (databaseUrl) => {
      const measurement = await job(home, databaseUrl);
      printMeasurement(name, measurement);
      requireAgreement(name, against.answers, await accidentAnswers(databaseUrl));
      return measurement;
    }),
  );
}

async function besideSpark(input: string, rounds: number): Promise<void> {
  if (!(await hasPackage('pyspark'))) return print('PySpark is not installed for the Python in PYTHON.');
  const [headrace, spark]: [number[], number[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    const answered = await ours('Headrace, from a cold start', input);
    const { seconds } = await peer('PySpark', answered, (home, url) =>
      home.measurePeer(() => sparkJob('spark_accidents.py', input, join(home.folder, 'spark'), url)),
    );
    headrace.push(answered.seconds);
    spark.push(seconds);
  }
  printRatioOfRounds('times as fast as PySpark', spark, headrace);
}

export async function againstSpark(rows: number, rounds: number): Promise<void> {
  await besideSpark(await accidentsFile(rows), rounds);
}

export async function smallAgainstSpark(): Promise<void> {
  const real = join(SHARED, 'data/accidents');
  await besideSpark(existsSync(real) ? real : await accidentsFile(20_000), 1);
}

export async function againstFloor(rows: number): Promise<void> {
  const file = await accidentsFile(rows);
  const headrace = await ours('Headrace without a model', file, '--retrain', 'never');
  const floor = await peer('Bare DuckDB', headrace, ({ folder }, url) => bareDuckDb(file, folder, url));
  printRatio('times as long as bare DuckDB', headrace.seconds / floor.seconds);
}

/** The script is given a running Postgres, so the second ratio, without our start and stop, is the closer comparison. */
export async function againstScript(rows: number, rounds: number): Promise<void> {
  if (!(await hasPackage('lightgbm'))) return print('LightGBM is not installed for the Python in PYTHON.');
  const file = await accidentsFile(rows);
  const answered: Answered[] = [];
  const sides = [
    async (round: number) => (answered[round] = await ours('Headrace, from a cold start', file)),
    (round: number) =>
      peer('The script', answered[round]!, (home, url) =>
        home.measurePeer(() => handWrittenScript(file, home.folder, url)),
      ),
  ];
  const [headrace = [], script = []] = await inTurns(sides, rounds, (side, round) => side(round));
  const whole = ({ seconds }: Measurement): number => seconds;
  const without = (step: string) => (job: Measurement) => job.seconds - (job.steps[step] ?? NaN);
  printRatioOfRounds('times as long as the script', headrace.map(whole), script.map(whole));
  printRatioOfRounds(
    'the same, without either side starting',
    headrace.map(without('start and stop')),
    script.map(without('start')),
  );
}
