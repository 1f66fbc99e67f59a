// How long a small file takes from landing in a watched folder to being visible in Postgres, on a running stack.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { wholeNumber } from '../cli/grammar/values.js';
import { print } from '../cli/output/terminal.js';
import { Database } from '../engine/platform/postgres/database.js';
import { describeLatencies, whileRunning } from './support/background.js';
import { BenchHome } from './support/home.js';

const ROWS = 10;
const TOTAL = 'select sum(incident_count)::bigint as total from incidents.dm_incidents_by_service';

async function dropFile(database: Database, folder: string, number: number): Promise<number> {
  const rows = Array.from({ length: ROWS }, (_, id) => `${id},Drop ${number},Generated,Service ${id % 4},2024-01-15\n`);
  await writeFile(join(folder, `drop-${number}.csv`), `id,titre,description,service,date\n${rows.join('')}`);
  const landedAt = performance.now();
  const total = async (): Promise<unknown> => (await database.query(TOTAL).catch(() => []))[0]?.total;
  while ((await total()) !== number * ROWS) await sleep(20);
  return (performance.now() - landedAt) / 1000;
}

const { files } = new Command('node dist/bench/watch.js')
  .option('--files <count>', 'how many to time, after a first that creates the tables', wholeNumber(1), 20)
  .parse()
  .opts<{ files: number }>();

await BenchHome.during((home) =>
  home.holding('work', async (databaseUrl) => {
    const folder = join(home.folder, 'drops');
    await mkdir(folder);
    const database = new Database(databaseUrl);
    const seconds: number[] = [];
    await whileRunning(home, ['watch', 'incidents', folder], /Watching/, async () => {
      for (let number = 1; number <= files + 1; number++) {
        seconds.push(await dropFile(database, folder, number));
        await sleep(1000);
      }
    }).finally(() => database.close());
    print(`The first file, which creates the tables: ${seconds[0]?.toFixed(2)} s`);
    print(`From landing to Postgres, files of ${ROWS} rows: ${describeLatencies(seconds.slice(1))}`);
  }),
);
