// Read-only questions to DuckLake's catalog, whose tables are part of its published format.
import { basename } from 'node:path/posix';
import type { Queryable } from '../postgres/database.js';

export async function hasCatalog(database: Queryable): Promise<boolean> {
  return (await database.query(`select 1 where to_regclass('headrace_lake.ducklake_snapshot') is not null`)).length > 0;
}

export async function hasSnapshot(database: Queryable, snapshot: number): Promise<boolean> {
  return (
    (await database.query('select 1 from headrace_lake.ducklake_snapshot where snapshot_id = $1', [snapshot])).length >
    0
  );
}

export interface DataFile {
  /** As `schema.table`. */
  table: string;
  rows: number;
  /** Null in a file that an UPDATE wrote, whose rows keep their old ids. */
  firstRowId: number | null;
}

/** The files that hold today's rows of the tables in `schemas`, newest first. */
export function currentFiles(database: Queryable, schemas: string[]): Promise<DataFile[]> {
  return database.query<DataFile>(
    `select schema_name || '.' || table_name as table, record_count as rows, row_id_start as "firstRowId"
     from headrace_lake.ducklake_data_file f
     join headrace_lake.ducklake_table t using (table_id) join headrace_lake.ducklake_schema s using (schema_id)
     where f.end_snapshot is null and t.end_snapshot is null and s.end_snapshot is null and schema_name = any($1)
     order by row_id_start desc nulls first`,
    [schemas],
  );
}

/** The names of the files that any snapshot needs. Names are unique, and safer to compare than the spelling of paths. */
export async function neededFileNames(database: Queryable): Promise<Set<string>> {
  if (!(await hasCatalog(database))) return new Set();
  const rows = await database.query<{ path: string }>(
    'select path from headrace_lake.ducklake_data_file union all select path from headrace_lake.ducklake_delete_file',
  );
  return new Set(rows.map(({ path }) => basename(path)));
}
