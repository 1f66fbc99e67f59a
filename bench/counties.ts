import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { print } from '../cli/output/terminal.js';
import { withMemorySession } from '../engine/platform/duckdb/session.js';
import { literal } from '../engine/platform/support/sql.js';
import { plural } from '../engine/platform/support/text.js';
import { hasPackage } from './peers/python.js';
import { sparkJob } from './peers/spark.js';
import { BenchHome } from './support/home.js';
import { SHARED } from './support/inputs.js';
import { withPeakMemory } from './support/memory.js';
import { measurementOf, printMeasurement, printRatio, requireAgreement } from './support/report.js';

const YEAR = join(SHARED, 'data/covid-counties/us-counties_2021-01-25_2022-01-15.csv.gz');
const POPULATION = join(SHARED, 'data/covid-counties/co-est2019-alldata.csv');
const PARQUET_INPUT_BYTES = 10_000_000;

/** A year of county rows from an empty home, the start of the services and both models included. */
export async function countyYear(): Promise<void> {
  if (!existsSync(YEAR)) return print(`This needs ${YEAR}.`);
  const timed = await BenchHome.during((home) => home.run('covid_risk', POPULATION, YEAR));
  printMeasurement(plural(timed.run.rows.read, 'row'), measurementOf(timed));
}

async function contentsOf(folder: string): Promise<string> {
  const sql = `select count(*), sum(risk_score), sum(risk_category), count(distinct (year, month, day))
    from read_parquet(${literal(join(folder, '**/*.parquet'))}, hive_partitioning = true)`;
  return JSON.stringify(Object.values(await withMemorySession((session) => session.one(sql))));
}

/** Headrace can export only what a pipeline has built, so its time is a whole run without models, then the export. */
export async function countiesToParquet(): Promise<void> {
  if (!existsSync(YEAR) || !(await hasPackage('pyspark'))) return print(`This needs PySpark and ${YEAR}.`);
  await BenchHome.during(async (home) => {
    const [file, ours, theirs] = ['counties.csv', 'ours', 'theirs'].map((name) => join(home.folder, name)) as [
      string,
      string,
      string,
    ];
    const year = gunzipSync(await readFile(YEAR));
    await writeFile(file, year.subarray(0, year.lastIndexOf('\n', PARQUET_INPUT_BYTES) + 1));
    const exportArgs = ['covid_risk', 'silver_cases', '--format', 'parquet', '--partition-by', 'year,month,day'];
    const { steps, peakBytes } = await withPeakMemory(async () => ({
      steps: {
        run: (await home.headrace('run', 'covid_risk', file, '--retrain', 'never')).seconds,
        export: (await home.headrace('export', ...exportArgs, '--out', ours)).seconds,
      },
    }));
    const seconds = steps.run + steps.export;
    printMeasurement('Headrace, from a cold start', { seconds, steps, peakBytes });
    const spark = await withPeakMemory(() => sparkJob('spark_counties.py', file, theirs));
    printMeasurement('PySpark', spark);
    requireAgreement('PySpark', await contentsOf(ours), await contentsOf(theirs));
    printRatio('times as fast as PySpark', spark.seconds / seconds);
  });
}
