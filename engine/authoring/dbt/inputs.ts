// A seed or a source becomes two things: what takes its rows in, and a view that gives them dbt's names and types, without
// the columns that Headrace adds.
import { existsSync } from 'node:fs';
import { basename, dirname, relative, resolve } from 'node:path';
import { isNestedType } from '../../connectors/database/duckdb.js';
import { withDatabase } from '../../connectors/database/reader.js';
import { namesOf } from '../../definition/lookup.js';
import { isReservedColumn } from '../../definition/reserved-columns.js';
import { sqlTypeOf, type ColumnDefinition, type SourceDefinition } from '../../definition/source.js';
import type { Column } from '../../definition/table.js';
import { unquoted } from '../../platform/duckdb/sql-text.js';
import { nameColumns } from '../../parse/layout/column-names.js';
import { databaseFile } from './database.js';
import { NotCarried, type Draft } from './draft.js';
import { labelOf, type DbtNode } from './manifest.js';
import { portedSql, readerOf } from './relations.js';
import { isSameAsSource, type FileReading } from './same-rows.js';

/** Leaves room for the `_history` of a snapshot. */
const SOURCE_NAME_LENGTH = 40;

const TYPES: [RegExp, ColumnDefinition][] = [
  [/^(BIGINT|U?(TINYINT|SMALLINT|INTEGER))$/, { type: 'integer' }],
  [/^(FLOAT|DOUBLE)$/, { type: 'number' }],
  [/^BOOLEAN$/, { type: 'boolean' }],
  [/^DATE$/, { type: 'date' }],
  [/^TIMESTAMP$/, { type: 'timestamp' }],
  [/^TIMESTAMP WITH TIME ZONE$/, { type: 'timestamp', offset: 'assume-utc' }],
];

/** Any other type comes in as text, which loses nothing. */
function columnFor(type: string): ColumnDefinition {
  const scale = Number(/^DECIMAL\(\d+,(\d+)\)$/.exec(type)?.[1] ?? Infinity);
  return scale <= 18
    ? { type: 'decimal', scale }
    : (TYPES.find(([pattern]) => pattern.test(type))?.[1] ?? { type: 'text' });
}

/** `ofText` has the options of a column that is read from a text file. */
export function declareColumns(
  draft: Draft,
  columns: Column[],
  ofText?: { missing: string[] },
): Pick<SourceDefinition, 'columns'> & { selectList: string[]; typed: Column[] } {
  const declared = nameColumns(namesOf(columns)).map(({ header, name, aliases }, at) => {
    const { type } = columns[at]!;
    const column = columnFor(type);
    const text = column.type === 'text' && ofText && { ...ofText, trim: false };
    const options = { ...column, ...text, ...(aliases.length > 0 && { aliases }) };
    const own = draft.sql(name);
    const cast =
      sqlTypeOf(column) === type
        ? own
        : `${own}${isNestedType(type) ? '::json' : ''}::${/"|'/.test(type) ? type : type.toLowerCase()}`;
    const value = type === 'BLOB' ? `from_hex(${own})` : cast;
    const select = value === draft.sql(header) ? value : `${value} as ${draft.sql(header)}`;
    return { name, select, type: sqlTypeOf(column), options: Object.keys(options).length > 1 ? options : column.type };
  });
  return {
    columns: Object.fromEntries(declared.map(({ name, options }) => [name, options])),
    selectList: declared.map(({ select }) => select),
    typed: declared,
  };
}

export const selectSql = (list: string[], from: string): string =>
  `select\n${list.map((item) => `    ${item}`).join(',\n')}\nfrom ${from}`;

async function addSource(
  draft: Draft,
  node: DbtNode,
  name: string,
  found: Column[],
  options: Partial<SourceDefinition>,
  missing?: string[],
): Promise<void> {
  const source = draft.reserve(`${name}_source`, SOURCE_NAME_LENGTH);
  const { columns, selectList, typed } = declareColumns(draft, found, missing && { missing });
  draft.sources[source] = { columns, ...options };
  const carried = { name, columns: found, source: { name: source, selectList, columns: typed } };
  await draft.addTable(node, carried, { folder: 'sources', sql: selectSql(selectList, source) }, { view: true });
}

/** Makes a file a source, if Headrace reads the same rows from `path` as dbt's query `theirs`. Tells whether it did. */
export async function addFileSource(
  draft: Draft,
  node: DbtNode,
  name: string,
  found: Column[],
  {
    path,
    theirs,
    file,
    missing,
    read,
  }: Omit<FileReading, 'selectList'> & Pick<SourceDefinition, 'read'> & { file: string; missing: string[] },
): Promise<boolean> {
  const options: Partial<SourceDefinition> = {
    files: [file],
    match: basename(file),
    mode: 'snapshot',
    totals: 'keep',
    read,
  };
  const { columns, selectList } = declareColumns(draft, found, { missing });
  if (!(await isSameAsSource({ path, theirs, selectList }, { columns, ...options }))) return false;
  await addSource(draft, node, name, found, options, missing);
  return true;
}

async function carryDatabaseTable(draft: Draft, node: DbtNode, name: string): Promise<void> {
  const path = databaseFile(draft, node);
  if (!path)
    throw new NotCarried(
      `no DuckDB file of the database ${node.database} was found. Declare a source for where its rows come from.`,
    );
  const table = `${node.schema}.${node.identifier}`;
  const columns = await withDatabase(table, { url: `duckdb:${path}`, table }, undefined, (reader) => reader.columns());
  await addSource(draft, node, name, columns, { database: { url: `duckdb:${relative(draft.folder, path)}`, table } });
}

/** A table of a DuckDB file, or one plain file, becomes a source. Any other location is read as dbt reads it. */
export async function carrySource(draft: Draft, node: DbtNode, name: string): Promise<void> {
  if ([node.meta, node.source_meta, node.config.meta, node.config].some((options) => options && 'plugin' in options))
    throw new NotCarried('a dbt plugin loads it. Declare a source for where its rows come from.');
  const relation = node.relation_name ?? '';
  if (!/^'|\(/.test(relation)) return carryDatabaseTable(draft, node, name);
  const sql = await portedSql(draft, { ...node, compiled_code: `from ${relation}` }, [], () =>
    Promise.resolve(undefined),
  );
  const columns = await draft.bind(node.original_file_path, sql);
  const path = resolve(draft.project, unquoted(relation));
  const isNameFree = !Object.values(draft.sources).some(({ match }) => match === basename(path));
  const isPlain =
    columns.every(({ type }) => type === 'VARCHAR' || columnFor(type).type !== 'text') && !dirname(path).includes('=');
  const reading = { path, theirs: sql, file: relative(draft.folder, path), missing: [] };
  const mayBeSource = readerOf(path) && existsSync(path) && isPlain && isNameFree;
  if (mayBeSource && (await addFileSource(draft, node, name, columns, reading))) return;
  const isView = namesOf(columns).some(isReservedColumn);
  await draft.addTable(node, { name, columns }, { folder: 'sources', sql }, { view: isView || undefined });
  draft.notes.push(
    `${labelOf(node)}: every run reads all of ${relation} again, without a ledger or quarantine. Declare it as a source to get those.`,
  );
}
