import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { literal } from '../../engine/platform/support/sql.js';
import type { BenchHome } from './home.js';

/** Writes a pipeline in the home, where its commands run, with a table for each query. */
export async function writePipeline(
  home: BenchHome,
  name: string,
  sources: object,
  queries: Record<string, string>,
  publish = true,
): Promise<void> {
  const folder = join(home.folder, 'pipelines', name);
  await mkdir(folder, { recursive: true });
  const tables = Object.fromEntries(Object.keys(queries).map((table) => [table, { publish }]));
  await writeFile(join(folder, 'pipeline.ts'), `export default ${JSON.stringify({ sources, tables })};`);
  for (const [table, sql] of Object.entries(queries)) await writeFile(join(folder, `${table}.sql`), sql);
}

export async function writeCsv(path: string, query: string): Promise<string> {
  await withMemorySession((session) => session.run(`copy (${query}) to ${literal(path)}`));
  return path;
}
