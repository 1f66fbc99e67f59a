import { join } from 'node:path';
import { formatSeconds, formatTable, print } from '../cli/output/terminal.js';
import { typedColumns } from '../engine/definition/query.js';
import { withMemorySession } from '../engine/platform/duckdb/session.js';
import { storedColumns } from '../engine/lake/stored-tables.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import { literal } from '../engine/platform/support/sql.js';
import { compareRows } from '../engine/authoring/verification/compare.js';
import { hasPackage, PYTHON } from './peers/python.js';
import { BenchHome, timeProgram } from './support/home.js';
import { writePipeline } from './support/pipelines.js';
import { measurementOf, printMeasurement, printRatio } from './support/report.js';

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

/** Compares each published table with the one that dbt built from all rows. */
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

/** The 22 queries as published tables. The last day's orders are added to the others, and dbt builds all from all. */
export async function tpch(scale: number): Promise<void> {
  if (!(await hasPackage('dbt.adapters.duckdb, duckdb_extension_tpch')))
    return print('This needs dbt-duckdb and duckdb-extension-tpch.');
  return BenchHome.during(async (home) => {
    const { folder } = home;
    const { stdout } = await timeProgram(PYTHON, [join(PACKAGE_ROOT, 'bench/peers/tpch.py'), folder, String(scale)]);
    const generated = JSON.parse(stdout.trim().split('\n').at(-1)!) as Generated;
    await writePipeline(home, 'tpch', sourcesOf(generated), generated.queries);
    const dbt = await timeProgram(PYTHON, ['-m', 'dbt.cli.main', 'run'], {}, join(folder, 'dbt'));
    await home.holding('work', async (databaseUrl) => {
      printMeasurement(
        `The first load, at scale ${scale}`,
        measurementOf(await home.run('tpch', join(folder, 'history'))),
      );
      const day = await home.run('tpch', join(folder, 'day'));
      printMeasurement(`The last day, of ${day.run.rows.read} rows`, measurementOf(day));
      const built = day.run.steps.filter(({ kind }) => kind === 'build');
      print(formatTable(built.map((step) => [step.target!, formatSeconds(step.seconds), step.detail ?? ''])));
      await requireSameAnswers(folder, databaseUrl, Object.keys(generated.queries));
      print(`A full run of dbt-duckdb, on rows that are already loaded: ${formatSeconds(dbt.seconds)}`);
      printRatio("a day against dbt's full run", day.seconds / dbt.seconds);
    });
  });
}
