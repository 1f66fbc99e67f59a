// DuckLake caches the schema of the whole lake for each version of it, and each new pipeline makes several versions.
import { join } from 'node:path';
import { print } from '../cli/output/terminal.js';
import { formatBytes } from '../engine/platform/support/text.js';
import { readStackFile } from '../cli/stack/protocol.js';
import { BenchHome } from './support/home.js';
import { memoryOf } from './support/memory.js';
import { writeCsv, writePipeline } from './support/pipelines.js';
import { printRatio } from './support/report.js';
import { writeTinyPipeline } from './support/tiny-pipeline.js';

const TABLES = 300;
const COLUMNS = 40;
const PIPELINES = 24;

async function fill(home: BenchHome): Promise<void> {
  const names = Array.from({ length: COLUMNS }, (_, n) => `column_${n}`);
  const sources = { facts: { columns: Object.fromEntries(names.map((name) => [name, 'integer'])) } };
  const queries = Array.from({ length: TABLES }, (_, n): [string, string] => [`copy_${n}`, 'from facts']);
  await writePipeline(home, 'busy', sources, Object.fromEntries(queries), false);
  const rows = `select ${names.map((name) => `range as ${name}`).join(', ')} from range(2)`;
  await home.headrace('run', 'busy', await writeCsv(join(home.folder, 'facts.csv'), rows));
}

/** The worker's memory as two-row pipelines are added to a home that has 300 tables. */
export function memoryOfManyPipelines(release?: string): Promise<void> {
  return BenchHome.during(
    (home) =>
      home.holding('work', async () => {
        await fill(home);
        const bytes: number[] = [];
        let seconds = 0;
        for (let added = 0; added < PIPELINES; added++) {
          seconds += (await home.headrace('run', ...(await writeTinyPipeline(home, `tiny_${added}`, 0)))).seconds;
          bytes.push(memoryOf(readStackFile(home.folder).processes.worker!.pid));
        }
        print(`The worker's memory after each new pipeline: ${bytes.map(formatBytes).join(', ')}`);
        print(`Their runs took ${seconds.toFixed(1)} s in all`);
        const [early, late] = [bytes.slice(0, PIPELINES / 3), bytes.slice(-PIPELINES / 3)];
        printRatio('Its highest in the last third, against the first', Math.max(...late) / Math.max(...early));
      }),
    release,
  );
}
