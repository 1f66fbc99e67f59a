// Whether the marts of `accidents` are quicker on a view of silver and its scores than on a stored gold table.
import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../engine/support/package-root.js';
import { dayFile, runDay } from './daily.js';
import { BenchHome } from './support/home.js';
import { accidentsFile } from './support/inputs.js';
import { measurementOf, median, printMeasurement, printRatio } from './support/report.js';

const DAYS = 3;
const GOLD_OPTIONS = /(gold_final_accidents: \{)\s+key: \['id'\],\s+publish: true,/;

/** The seconds that gold and the marts take. A view cannot be published, so neither form of gold is. */
function buildTimes(name: string, options: string, rows: number): Promise<{ load: number; day: number }> {
  return BenchHome.during(async (home) => {
    const folder = join(home.folder, 'pipelines/accidents');
    await cp(join(PACKAGE_ROOT, 'pipelines/accidents'), folder, { recursive: true });
    const definition = await readFile(join(folder, 'pipeline.ts'), 'utf8');
    if (!GOLD_OPTIONS.test(definition)) throw new Error('The options of gold_final_accidents have changed');
    await writeFile(join(folder, 'pipeline.ts'), definition.replace(GOLD_OPTIONS, `$1 ${options},`));
    return home.holding('work', async () => {
      const load = measurementOf(await home.run('accidents', await accidentsFile(rows)));
      printMeasurement(name, load);
      const days: number[] = [];
      for (let day = 0; day < DAYS; day++) days.push((await runDay(home, await dayFile(day))).steps.build!);
      return { load: load.steps.build!, day: median(days) };
    });
  });
}

export async function goldAsView(rows: number): Promise<void> {
  const table = await buildTimes('Gold as a table', `key: ['id']`, rows);
  const view = await buildTimes('Gold as a view', 'view: true', rows);
  printRatio('gold and the marts of the first load, on a view against on a table', view.load / table.load);
  printRatio(`the same for a day, the median of ${DAYS}`, view.day / table.day);
}
