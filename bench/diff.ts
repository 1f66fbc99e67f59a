import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatSeconds, print } from '../cli/output/terminal.js';
import { PACKAGE_ROOT } from '../engine/platform/support/package-root.js';
import type { PipelineDiff } from '../engine/authoring/trials/diff.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { median, printRatio } from './support/report.js';

const MART = 'dm_accidents_by_city';
const ROUNDS = 9;

/** A diff of one edited mart beside that mart's query, each as a whole command on a running stack. */
export function diffOfMart(rows: number): Promise<void> {
  return BenchHome.during(async (home) => {
    const folder = join(home.folder, 'pipelines/accidents');
    await cp(join(PACKAGE_ROOT, 'pipelines/accidents'), folder, { recursive: true });
    await home.run('accidents', await accidentsFile(rows), '--retrain', 'never');
    const path = join(folder, `${MART}.sql`);
    const original = await readFile(path, 'utf8');

    const [diffs, queries]: [number[], number[]] = [[], []];
    await home.holding('storage', async () => {
      for (let round = 0; round < ROUNDS; round++) {
        // Each round tries an edit that nothing has seen before.
        const sql = original.replace('avg(distance_km)', `median(distance_km) + ${round}`);
        await writeFile(path, sql);
        const onLake = `with gold_final_accidents as (from accidents.gold_final_accidents) from (\n${sql}\n)`;
        const { seconds, stdout } = await home.headrace('diff', 'accidents', '--json');
        const { tables } = JSON.parse(stdout) as PipelineDiff;
        if (tables.length !== 1 || tables[0]!.changed === 0) throw new Error(`The diff should change ${MART} alone`);
        diffs.push(seconds);
        queries.push((await home.headrace('query', onLake, '--csv')).seconds);
      }
    });
    print(
      `headrace diff: ${formatSeconds(median(diffs))}. headrace query: ${formatSeconds(median(queries))}. Each is the median of ${ROUNDS}.`,
    );
    printRatio("times as long as the mart's query", median(diffs) / median(queries));
  });
}
