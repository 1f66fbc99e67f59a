import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

/** Part of every credential in these tests. */
export const PLANTED = 'pl4nted';

export function leaksInFiles(folder) {
  return readdirSync(folder, { recursive: true }).filter((name) => {
    const path = join(folder, name);
    return statSync(path, { throwIfNoEntry: false })?.isFile() && readFileSync(path).includes(PLANTED);
  });
}

/**
 * Everywhere that a planted credential has got to: any file of the home, which has Postgres's pages and log, Temporal's
 * history, the lake and the logs; a backup; the API; and what the commands printed.
 */
export async function leaks(project, stack) {
  const places = new Map();
  const text = (name, value) => places.set(name, () => JSON.stringify(value));
  // Postgres and Parquet compress long values.
  for (const [table] of await stack.postgres(`select tablename from pg_tables where schemaname = 'headrace'`))
    text(table, await stack.postgres(`select t::text from headrace.${table} t`));
  for (const [table] of await stack.lake(
    `select schema_name || '.' || table_name from duckdb_tables() where database_name = 'lake' and table_name in ('batches', 'quarantine')`,
  ))
    text(table, await stack.lake(`from ${table}`));
  for (const route of ['pipelines', 'runs', 'alerts'])
    text(
      route,
      await stack
        .api(`/api/${route}`)
        .then(({ status, body }) => (status === 200 ? body : Promise.reject(new Error(route)))),
    );
  text('up', [stack.command.stdout, stack.command.stderr]);
  const backup = join(project.folder, 'backup.tar');
  const { code, stderr } = await project.headrace('backup', backup);
  if (code !== 0) throw new Error(stderr);
  const archive = readFileSync(backup);
  places.set('backup', () => (archive[0] === 0x1f ? gunzipSync(archive) : archive));
  const others = [...places].filter(([, read]) => read().includes(PLANTED)).map(([name]) => name);
  return [...leaksInFiles(project.home), ...others];
}
