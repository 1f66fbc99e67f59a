import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { namesOf } from '../../definition/lookup.js';
import { MAX_REFERENCE_BYTES } from '../../definition/reference.js';
import type { Column } from '../../definition/table.js';
import { fileLiteral, identifier, literal } from '../../platform/support/sql.js';
import { NotCarried, type Draft } from './draft.js';
import { addFileSource, declareColumns, selectSql } from './inputs.js';
import { labelOf, type DbtNode } from './manifest.js';
import { isSameAsReference } from './same-rows.js';

const SEED_NULLS = ['null', 'NULL', 'Null'];

/** A seed as dbt-duckdb reads it. */
function csvSql(path: string, delimiter: string | undefined, types: string): string {
  const nulls = ['', ...SEED_NULLS].map(literal).join(', ');
  return `read_csv(${fileLiteral(path)}, header = true, skip = 0, delim = ${literal(delimiter ?? ',')}, nullstr = [${nulls}], hive_partitioning = false, ${types})`;
}

/** The types that dbt gives a seed's columns: the first that fits all values, unless `column_types` names one. */
async function seedColumns(draft: Draft, { config }: DbtNode, path: string): Promise<Column[]> {
  const rows = csvSql(path, config.delimiter, 'all_varchar = true');
  const list: string[] = [];
  for (const { name } of await draft.bind(path, `from ${rows}`)) {
    const value = `trim(${identifier(name)})`;
    const all = (test: string): string => `coalesce(bool_and(${test}) filter (${value} <> ''), true)`;
    const { type } = await draft.session.one<{ type: string }>(`
      select case
        when ${all(`${value} ~ '[-+]?[0-9]+(\\.0*)?'`)} then if(${all(`try_cast(${value} as integer) is not null`)}, 'integer', 'bigint')
        when ${all(`${value} ~ '[-+]?[0-9]*\\.?[0-9]+([eE][-+]?[0-9]+)?'`)} then 'double'
        when ${all(`${value} ~ '[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}' and try_cast(${value} as date) is not null`)} then 'date'
        when ${all(`${value} ~ '[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}[ T].+' and try_cast(${value} as timestamp) is not null`)} then 'timestamp'
        when ${all(`lower(${value}) in ('true', 'false')`)} then 'boolean'
        else 'varchar' end as type
      from ${rows}`);
    list.push(`null::${config.column_types?.[name] ?? type} as ${identifier(name)}`);
  }
  return draft.bind(path, `select ${list.join(', ')}`);
}

/** dbt and DuckDB make up different names for a header that is blank or repeated. */
async function requireOwnNames(
  { session }: Draft,
  { config }: DbtNode,
  path: string,
  columns: Column[],
): Promise<void> {
  const { headers } = await session.one<{ headers: (string | null)[] }>(
    `select [*columns(*)] as headers from read_csv(${fileLiteral(path)}, header = false, skip = 0, delim = ${literal(config.delimiter ?? ',')}, all_varchar = true, hive_partitioning = false) limit 1`,
  );
  const at = namesOf(columns).findIndex((name, index) => name !== headers[index]?.trim());
  if (at >= 0)
    throw new NotCarried(`the header of its column ${at + 1} is blank or repeated. Give it a name of its own.`);
}

/** A small seed becomes a reference table. A large one, or one with a snapshot, becomes a source. */
export async function carrySeed(draft: Draft, node: DbtNode, name: string, needsSource: boolean): Promise<void> {
  const path = [draft.project, join(draft.project, 'dbt_packages', node.package_name)]
    .map((root) => join(root, node.original_file_path))
    .find(existsSync);
  if (!path) throw new NotCarried(`the project has no file ${node.original_file_path}.`);
  const found = await seedColumns(draft, node, path);
  await requireOwnNames(draft, node, path, found);
  const file = `seeds/${name}.csv`;
  const { delimiter = ',' } = node.config;
  const read = delimiter === ',' ? undefined : { separator: delimiter === '\t' ? 'tab' : delimiter };
  draft.files.set(file, { copyOf: path });
  const { columns, selectList } = declareColumns(draft, found, { missing: SEED_NULLS });
  const types = `columns = {${found.map((column) => `${literal(column.name)}: ${literal(column.type)}`).join(', ')}}`;
  const theirs = `from ${csvSql(path, delimiter, types)}`;
  const isSource = needsSource || statSync(path).size > MAX_REFERENCE_BYTES;
  if (isSource && (await addFileSource(draft, node, name, found, { path, theirs, file, missing: SEED_NULLS, read })))
    return;
  if (isSource || !(await isSameAsReference({ path, theirs, selectList }, { columns, read }))) {
    const sql = `from ${csvSql(join(draft.folder, file), delimiter, types)}`;
    draft.notes.push(
      `${labelOf(node)}: a ${isSource ? 'source' : 'reference table'} would not keep all its rows as they are, so every run reads it with read_csv.`,
    );
    return draft.addTable(node, { name, columns: found }, { folder: 'seeds', sql }, { view: true });
  }
  const rows = draft.reserve(`${name}_seed`);
  draft.tables[rows] = { file, columns, read };
  await draft.addTable(
    node,
    { name, columns: found },
    { folder: 'seeds', sql: selectSql(selectList, rows) },
    { view: true },
  );
}
