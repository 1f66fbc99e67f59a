import { join } from 'node:path';
import { changesLine } from '../cli/output/summary.js';
import { loadPlan } from '../engine/tables/load-plan.js';
import { sum } from '../engine/platform/support/collections.js';
import { literal } from '../engine/platform/support/sql.js';
import { formatCount, plural } from '../engine/platform/support/text.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { writeCsv, writePipeline } from './support/pipelines.js';
import { runSql } from './support/postgres.js';
import { measurementOf, median, printMeasurement, printRatio } from './support/report.js';

const ROUNDS = 3;
const KEY_WIDTH = 190;
const WIDE_ROWS = 20_000;

const SILVER = { silver: 'from given' };

/** A full export of the accidents source, then the same with 1% of its rows updated, deleted or inserted. */
export function secondSnapshot(rows: number): Promise<void> {
  return BenchHome.during(async (home) => {
    const { columns, key } = (await loadPlan('accidents')).sources[0]!;
    const declared = Object.fromEntries(columns.map(({ name, ...column }) => [name, column]));
    const first = await accidentsFile(rows);
    const second = await writeCsv(
      join(home.folder, 'second.csv'),
      `select * exclude (lot) replace (if(lot = 1, ID || '-new', ID) as ID, if(lot in (2, 3), 'Moved', City) as City)
       from (select *, hash(ID) % 400 as lot from read_csv(${literal(first)}, all_varchar = true))`,
    );
    const ratios: number[] = [];
    await home.holding('work', async (url) => {
      for (let round = 1; round <= ROUNDS; round++) {
        const name = `exports_${round}`;
        await writePipeline(home, name, { given: { columns: declared, key, mode: 'snapshot' } }, SILVER);
        const load = await home.run(name, first, '--date', '2024-01-01');
        // By the next export, Postgres has long finished the work that a load leaves it.
        await runSql(url, 'vacuum analyze', 'checkpoint');
        const next = await home.run(name, second, '--date', '2024-01-02');
        printMeasurement(`The first snapshot of ${formatCount(rows)} rows`, measurementOf(load));
        printMeasurement(`The second (${changesLine(next.run)})`, measurementOf(next));
        ratios.push(next.seconds / load.seconds);
      }
    });
    printRatio(`the second snapshot against the first, the median of ${ROUNDS}`, median(ratios));
  });
}

/** The same two files under a key of one column and a key of all. The second repeats half of the first. */
export function wideKey(): Promise<void> {
  return BenchHome.during(async (home) => {
    const names = Array.from({ length: KEY_WIDTH - 1 }, (_, index) => `d${index}`);
    const columns = { area: 'text', ...Object.fromEntries(names.map((name) => [name, 'integer'])) };
    const values = names.map((name, index) => `hash(range, ${index}) % 100 as ${name}`).join(', ');
    await home.holding('work', async () => {
      for (const rows of [20, WIDE_ROWS]) {
        const files: string[] = [];
        for (const from of [0, rows / 2])
          files.push(
            await writeCsv(
              join(home.folder, `${rows}-${from}.csv`),
              `select 'r' || range as area, ${values} from range(${from}, ${from + rows})`,
            ),
          );
        const seconds: number[] = [];
        for (const key of [['area'], Object.keys(columns)]) {
          const name = `rows_${rows}_key_${key.length}`;
          await writePipeline(home, name, { given: { columns, key } }, SILVER, false);
          const runs = [];
          for (const file of files) runs.push(await home.run(name, file));
          runs.forEach((run, index) =>
            printMeasurement(
              `File ${index + 1} of ${plural(rows, 'row')}, with a key of ${plural(key.length, 'column')}`,
              measurementOf(run),
            ),
          );
          seconds.push(sum(runs.map((run) => run.seconds)));
        }
        printRatio(
          `a key of ${KEY_WIDTH} columns against one of 1, on ${plural(rows, 'row')}`,
          seconds[1]! / seconds[0]!,
        );
      }
    });
  });
}
