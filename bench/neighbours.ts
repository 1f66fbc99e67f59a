// What the pipelines of one home cost each other.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatSeconds, print } from '../cli/output/terminal.js';
import { Database } from '../engine/platform/postgres/database.js';
import type { Run } from '../engine/runs/run.js';
import { BenchHome } from './support/home.js';
import { writeCsv, writePipeline } from './support/pipelines.js';
import { median, printRatio } from './support/report.js';
import { writeTinyPipeline } from './support/tiny-pipeline.js';

const TABLES = 120;
const ROWS = 1_000_000;
const ROUNDS_ALONE = 3;
const IS_BUILDING = `select from headrace.run_steps where run_id like 'wide-%' and name like 'build %' and status = 'running'`;

async function writeWidePipeline(home: BenchHome): Promise<string[]> {
  const queries = Array.from({ length: TABLES }, (_, n): [string, string] => [
    `mart_${n}`,
    `select id % ${100 + n} as bucket, count(distinct md5(note || ${n})) as notes from events group by 1`,
  ]);
  const sources = { events: { columns: { id: 'integer', note: 'text' } } };
  await writePipeline(home, 'wide', sources, Object.fromEntries(queries), false);
  const rows = `select range as id, 'note ' || range % 5000 as note from range(${ROWS})`;
  return ['wide', await writeCsv(join(home.folder, 'events.csv'), rows)];
}

/** Two rows through one pipeline, alone and then while another builds 120 tables, each in an activity of its own. */
export function tinyBesideWide(release?: string): Promise<void> {
  return BenchHome.during(
    (home) =>
      home.holding('work', async (databaseUrl) => {
        let files = 0;
        /** Times the first run of a new pipeline, which creates its tables, or a later run of the first pipeline. */
        const timeTiny = async (isNew: boolean): Promise<number> =>
          (await home.headrace('run', ...(await writeTinyPipeline(home, `tiny_${isNew ? files : 0}`, files++))))
            .seconds;
        const wide = await writeWidePipeline(home);
        await timeTiny(true);
        const kinds = [false, true].map((isNew) => ({ isNew, alone: [] as number[], beside: [] as number[] }));
        for (let round = 0; round < ROUNDS_ALONE; round++)
          for (const { isNew, alone } of kinds) alone.push(await timeTiny(isNew));

        const database = new Database(databaseUrl);
        const isBuilding = async (): Promise<boolean> => (await database.query(IS_BUILDING)).length > 0;
        let hasEnded = false;
        const widely = home.headrace('run', ...wide, '--json').finally(() => (hasEnded = true));
        const timeBeside = async (): Promise<void> => {
          for (let turn = 0; !hasEnded; await sleep(1000)) {
            if (!(await isBuilding())) continue;
            const { isNew, beside } = kinds[turn++ % kinds.length]!;
            beside.push(await timeTiny(isNew));
          }
        };
        const [{ stdout }] = await Promise.all([widely, timeBeside()]).finally(() => database.close());

        print(`${TABLES} tables from ${ROWS} rows: ${formatSeconds((JSON.parse(stdout) as Run).seconds)}`);
        for (const { isNew, alone, beside } of kinds.filter((kind) => kind.beside.length > 0)) {
          const name = isNew ? "A tiny pipeline's first run" : 'A tiny run';
          print(
            `${name}: ${formatSeconds(median(alone))} alone, and beside them ${beside.map(formatSeconds).join(', ')}`,
          );
          printRatio(`${name} beside ${TABLES} tables, against alone`, median(beside) / median(alone));
        }
      }),
    release,
  );
}
