// Direct use of DuckLake's catalog, whose tables are part of its published format.
import { basename } from 'node:path/posix';
import { storableText, type Queryable } from '../../platform/postgres/database.js';

/** A table of the lake. */
export interface TableRef {
  schema: string;
  name: string;
}

export async function hasCatalog(database: Queryable): Promise<boolean> {
  return (await database.query(`select 1 where to_regclass('headrace_lake.ducklake_snapshot') is not null`)).length > 0;
}

export async function newestSnapshot(database: Queryable): Promise<number> {
  return (
    await database.query<{ id: number }>('select max(snapshot_id) as id from headrace_lake.ducklake_snapshot')
  )[0]!.id;
}

export async function hasSnapshot(database: Queryable, snapshot: number): Promise<boolean> {
  return (
    (await database.query('select 1 from headrace_lake.ducklake_snapshot where snapshot_id = $1', [snapshot])).length >
    0
  );
}

/** Today's tables and views, of all schemas or of some. Asking the catalog is far quicker than asking DuckDB. */
export async function currentTables(
  database: Queryable,
  schemas?: string[],
): Promise<(TableRef & { kind: 'table' | 'view' })[]> {
  if (!(await hasCatalog(database))) return [];
  const current = (kind: string): string => `
    select schema_name as schema, ${kind}_name as name, '${kind}' as kind
    from headrace_lake.ducklake_${kind} t join headrace_lake.ducklake_schema s using (schema_id)
    where t.end_snapshot is null and s.end_snapshot is null and ($1::text[] is null or schema_name = any($1))`;
  return database.query(`${current('table')} union all ${current('view')}`, [schemas?.map(storableText)]);
}

export interface DataFile {
  /** As `schema.table`. */
  table: string;
  rows: number;
  /** Null in a file that an UPDATE wrote, whose rows keep their old ids. */
  firstRowId: number | null;
}

/** The files that hold today's rows of `tables`, newest first. */
export function currentFiles(database: Queryable, tables: TableRef[]): Promise<DataFile[]> {
  return database.query<DataFile>(
    `select schema_name || '.' || table_name as table, record_count as rows, row_id_start as "firstRowId"
     from headrace_lake.ducklake_data_file f
     join headrace_lake.ducklake_table t using (table_id) join headrace_lake.ducklake_schema s using (schema_id)
     where f.end_snapshot is null and t.end_snapshot is null and s.end_snapshot is null 
       and (schema_name, table_name) in (select * from unnest($1::text[], $2::text[]))
     order by row_id_start desc nulls first`,
    [tables.map(({ schema }) => schema), tables.map(({ name }) => name)],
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

const existsAt = (alias: string, snapshot: string): string =>
  `${alias}.begin_snapshot <= ${snapshot} and (${alias}.end_snapshot is null or ${alias}.end_snapshot > ${snapshot})`;

/**
 * The files of a table at a snapshot in which `column` may exceed `bound`, relative to their schema's folder. A readable
 * one lies there and has had no row deleted.
 */
export function filesAbove(
  database: Queryable,
  { schema, name }: TableRef,
  column: string,
  bound: number,
  snapshot: number,
): Promise<{ path: string; isReadable: boolean }[]> {
  return database.query(
    `with wanted as materialized (
       select table_id, t.path as folder,
         (select column_id from headrace_lake.ducklake_column c
          where c.table_id = t.table_id and column_name = $3 and parent_column is null and ${existsAt('c', '$5')})
       from headrace_lake.ducklake_schema s join headrace_lake.ducklake_table t using (schema_id)
       where schema_name = $1 and table_name = $2 and ${existsAt('s', '$5')} and ${existsAt('t', '$5')}
     )
     select folder || path as path, path_is_relative and partial_max is null and data_file_id not in (
         select data_file_id from headrace_lake.ducklake_delete_file d where d.table_id = (select table_id from wanted)
       ) as "isReadable"
     from wanted, headrace_lake.ducklake_data_file f
     where f.table_id = (select table_id from wanted) and ${existsAt('f', '$5')} and data_file_id not in (
       select data_file_id from headrace_lake.ducklake_file_column_stats
       where (table_id, column_id) = (select table_id, column_id from wanted)
         and case when max_value ~ '^[0-9]+$' then max_value::numeric <= $4 else false end
     )
     order by data_file_id`,
    [schema, name, column, bound, snapshot],
  );
}

const INDEXES = {
  ducklake_data_file: 'table_id, begin_snapshot',
  ducklake_delete_file: 'table_id',
  ducklake_file_column_stats: 'table_id, column_id',
};

/**
 * Adds what DuckLake's catalog lacks: the trigger that saves states with each commit, and indexes, without which every
 * scan of a table reads the catalog's whole history.
 */
export async function equipCatalog(database: Queryable): Promise<void> {
  const indexes = Object.entries(INDEXES).map(
    ([table, columns]) => `create index if not exists ${table}_by_table on headrace_lake.${table} (${columns})`,
  );
  await database.query(`${indexes.join('; ')};
    create or replace trigger save_states before insert on headrace_lake.ducklake_snapshot_changes
    for each row execute function headrace.save_states_of_snapshot()`);
}

export async function isCatalogEquipped(database: Queryable): Promise<boolean> {
  const sql = `select from pg_trigger where tgrelid = to_regclass('headrace_lake.ducklake_snapshot_changes') and tgname = 'save_states'`;
  return (await database.query(sql)).length > 0;
}
