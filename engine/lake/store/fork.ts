import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Session } from '../../platform/duckdb/session.js';
import { identifier, literal } from '../../platform/support/sql.js';

/** A file's path is relative to its table's, and that to its schema's. A renamed table keeps its path. */
const absolutePathsSql = (files: string, root: string): string => `
  update fork.${files} f set path = ${literal(`${root}/`)} || folder || f.path, path_is_relative = false
  from (select distinct table_id, s.path || t.path as folder
        from fork.ducklake_table t join fork.ducklake_schema s using (schema_id)) folders
  where f.table_id = folders.table_id and f.path_is_relative`;

/**
 * Attaches as `lake` a private copy of the catalog, made at one moment and kept in `folder`. It reads the lake's files
 * where they are, in `root`, and writes new ones to `folder`.
 */
export async function attachFork(session: Session, libpqUrl: string, root: string, folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  const catalog = join(folder, 'catalog.duckdb');
  await session.run(`
    attach ${literal(libpqUrl)} as live (type postgres, schema 'headrace_lake', read_only);
    attach ${literal(catalog)} as fork`);
  const tables = await session.all<{ name: string }>(
    `select table_name as name from duckdb_tables() where database_name = 'live'`,
  );
  const copies = tables.map(
    ({ name }) => `create table ${identifier('fork', name)} as from ${identifier('live', 'headrace_lake', name)}`,
  );
  await session.run(`
    begin; ${copies.join('; ')}; commit;
    ${absolutePathsSql('ducklake_data_file', root)};
    ${absolutePathsSql('ducklake_delete_file', root)};
    detach live; detach fork;
    attach ${literal(`ducklake:${catalog}`)} as lake
      (data_path ${literal(`${folder}/`)}, override_data_path true, data_inlining_row_limit 0)`);
}
