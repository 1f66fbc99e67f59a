import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { BenchHome } from './home.js';
import { writePipeline } from './pipelines.js';

/** Writes a pipeline with one published table, and its `day`th file of two rows. Gives the arguments of `headrace run`. */
export async function writeTinyPipeline(home: BenchHome, name: string, day: number): Promise<string[]> {
  const sources = { sales: { key: ['id'], columns: { id: 'integer', town: 'text' } } };
  await writePipeline(home, name, sources, { towns: 'select town, count(*) as sales from sales group by town' });
  const file = join(home.folder, `${name}-${day}.csv`);
  await writeFile(file, `id,town\n${2 * day},Lyon\n${2 * day + 1},Nice\n`);
  return [name, file];
}
