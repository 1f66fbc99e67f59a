import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { decodeModel } from '../../engine/models/learning/model-format.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { literal } from '../../engine/platform/support/sql.js';

function hasBytes(path, word) {
  try {
    return readFileSync(path).includes(word);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return false;
  }
}

/** Where a home holds `word`: in the bytes of any file, or compressed in Parquet, a Postgres table or a saved model. */
export async function placesWith(stack, word) {
  const { home } = stack.project;
  const files = readdirSync(home, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  const places = files.filter((path) => hasBytes(path, word));
  await withMemorySession(async (session) => {
    for (const path of files.filter((each) => each.endsWith('.parquet'))) {
      const sql = `select 1 from read_parquet(${literal(path)}) t where contains(t::varchar, ${literal(word)})`;
      if ((await session.all(sql)).length > 0) places.push(path);
    }
  });
  const found = places.map((path) => relative(home, path));
  const tables = await stack.postgres(
    `select format('%I.%I', schemaname, tablename) from pg_tables where schemaname !~ '^(pg_|information)'`,
  );
  for (const table of [...tables.flat(), 'pg_stats'])
    if ((await stack.postgres(`select 1 from ${table} t where t::text ilike '%${word}%' limit 1`)).length > 0)
      found.push(table);
  for (const [model, version, saved] of await stack.postgres(
    'select model, version, saved_model from headrace.model_versions where saved_model is not null',
  ))
    if (JSON.stringify(decodeModel(saved)).includes(word)) found.push(`model ${model} ${version}`);
  return found;
}
