import { join } from 'node:path';
import { formatSeconds, formatTable, print } from '../cli/output/terminal.js';
import { typedColumns } from '../engine/definition/query.js';
import { withMemorySession } from '../engine/platform/duckdb/session.js';
import { storedColumns } from '../engine/lake/stored-tables.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { literal } from '../engine/platform/support/sql.js';
import { compareRows } from '../engine/authoring/verification/compare.js';
import { formatCount } from '../engine/platform/support/text.js';
import { hasPackage, PYTHON } from './peers/python.js';
import { BenchHome, timeProgram, type TimedRun } from './support/home.js';
import { writePipeline } from './support/pipelines.js';
import { measurementOf, median, printMeasurement } from './support/report.js';
import { printRatioOfRounds, typical } from './support/turns.js';

const DAYS = 9;

const KEYS: Record<string, string[]> = {
  customer: ['c_custkey'],
  lineitem: ['l_orderkey', 'l_linenumber'],
  nation: ['n_nationkey'],
  orders: ['o_orderkey'],
  part: ['p_partkey'],
  partsupp: ['ps_partkey', 'ps_suppkey'],
  region: ['r_regionkey'],
  supplier: ['s_suppkey'],
};

interface Generated {
  /** DuckDB's types, by table and column. */
  columns: Record<string, Record<string, string>>;
  queries: Record<string, string>;
}

function columnOf(type: string): object {
  if (type === 'VARCHAR') return { type: 'text', trim: false, missing: [] };
  return { type: type === 'DATE' ? 'date' : type.startsWith('DECIMAL') ? 'decimal' : 'integer' };
}

function sourcesOf({ columns }: Generated): object {
  const source = (table: string): object => ({
    key: KEYS[table],
    columns: Object.fromEntries(Object.entries(columns[table]!).map(([name, type]) => [name, columnOf(type)])),
  });
  return Object.fromEntries(Object.keys(columns).map((table) => [table, source(table)]));
}

/** Compares each published table with the one that DuckDB built from all rows. */
function requireSameAnswers(folder: string, databaseUrl: string, tables: string[]): Promise<void> {
  return withMemorySession(async (session) => {
    await session.load('postgres_scanner');
    await session.run(`
      attach ${literal(join(folder, 'tpch.duckdb'))} as theirs (read_only);
      attach ${literal(databaseUrl)} as ours (type postgres, read_only)`);
    for (const table of tables) {
      const columns = await storedColumns(session, `theirs.${table}`);
      const difference = await compareRows(
        session,
        columns,
        `theirs.${table}`,
        `(select ${typedColumns(columns)} from ours.tpch.${table})`,
      );
      if (difference) throw new Error(`${table} differs from DuckDB's answer: ${JSON.stringify(difference)}`);
    }
    print(`All ${tables.length} published tables equal DuckDB's answers.`);
  });
}

/** The seconds that DuckDB takes to build all the tables in its own file, which has all the rows already. */
function rebuild(folder: string, queries: Generated['queries']): Promise<number> {
  return withMemorySession(async (session) => {
    const start = performance.now();
    await session.run(`attach ${literal(join(folder, 'tpch.duckdb'))} as theirs; use theirs`);
    for (const [name, sql] of Object.entries(queries)) await session.run(`create or replace table ${name} as ${sql}`);
    return (performance.now() - start) / 1000;
  });
}

/** The 22 queries as published tables. Each of the last days' orders is added in turns with a rebuild by DuckDB. */
export async function tpch(scale: number): Promise<void> {
  if (!(await hasPackage('duckdb_extension_tpch'))) return print('This needs duckdb-extension-tpch.');
  return BenchHome.during(async (home) => {
    const { folder } = home;
    const generator = join(PACKAGE_ROOT, 'bench/peers/tpch.py');
    const { stdout } = await timeProgram(PYTHON, [generator, folder, String(scale), String(DAYS)]);
    const generated = JSON.parse(stdout.trim().split('\n').at(-1)!) as Generated;
    await writePipeline(home, 'tpch', sourcesOf(generated), generated.queries);
    await home.holding('work', async (databaseUrl) => {
      printMeasurement(
        `The first load, at scale ${scale}`,
        measurementOf(await home.run('tpch', join(folder, 'history'))),
      );
      const days: TimedRun[] = [];
      const rebuilds: number[] = [];
      for (let day = 0; day < DAYS; day++) {
        days.push(await home.run('tpch', join(folder, `day${day}`)));
        rebuilds.push(await rebuild(folder, generated.queries));
      }
      const { run } = days.at(-1)!;
      typical(`A day of about ${formatCount(run.rows.read)} rows, the median of ${DAYS}`, days.map(measurementOf));
      const built = run.steps.filter(({ kind }) => kind === 'build');
      print(formatTable(built.map((step) => [step.target!, formatSeconds(step.seconds), step.detail ?? ''])));
      await requireSameAnswers(folder, databaseUrl, Object.keys(generated.queries));
      print(`DuckDB's rebuild, the median of ${DAYS}: ${formatSeconds(median(rebuilds))}`);
      printRatioOfRounds(
        "a day against DuckDB's rebuild",
        days.map(({ seconds }) => seconds),
        rebuilds,
      );
    });
  });
}
