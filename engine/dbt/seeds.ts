import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { withDefaults } from '../definition/compile-source.js';
import { inlineRowsSql, MAX_REFERENCE_BYTES } from '../definition/reference.js';
import { columnOptions } from '../definition/source-options.js';
import type { Column, TableDefinition } from '../definition/table.js';
import { countRows } from '../duckdb/session.js';
import { readReferenceRows } from '../intake/reference-rows.js';
import { HeadraceError } from '../support/errors.js';
import { fileLiteral, identifier, literal } from '../support/sql.js';
import { NotCarried, type Draft } from './draft.js';
import { addSource, declareColumns, fileOptions, selectSql } from './inputs.js';
import { labelOf, type DbtNode } from './manifest.js';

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

/** A reference table skips what looks like a note or an empty line, and dbt does not. */
async function readsAlike(
  { session }: Draft,
  path: string,
  { columns, read = {} }: Pick<TableDefinition, 'columns' | 'read'>,
  selectList: string[],
  theirs: string,
): Promise<boolean> {
  const declared = withDefaults(columnOptions.parse(columns));
  try {
    const ours = selectSql(selectList, `(${inlineRowsSql(await readReferenceRows(session, path, declared, read))})`);
    const differing = `(with a as (${ours}), b as (from ${theirs}) (from a except all from b) union all (from b except all from a))`;
    return (await countRows(session, differing)) === 0;
  } catch (error) {
    if (error instanceof HeadraceError) return false;
    throw error;
  }
}

/** A small seed becomes a reference table. A large one, or one with a snapshot, becomes a source. */
export async function carrySeed(draft: Draft, node: DbtNode, name: string, needsSource: boolean): Promise<void> {
  const path = [draft.project, join(draft.project, 'dbt_packages', node.package_name)]
    .map((root) => join(root, node.original_file_path))
    .find(existsSync);
  if (!path) throw new NotCarried(`the project has no file ${node.original_file_path}.`);
  const found = await seedColumns(draft, node, path);
  const file = `seeds/${name}.csv`;
  const { delimiter = ',' } = node.config;
  const read = delimiter === ',' ? undefined : { separator: delimiter === '\t' ? 'tab' : delimiter };
  draft.files.set(file, { copyOf: path });
  if (needsSource || statSync(path).size > MAX_REFERENCE_BYTES)
    return addSource(draft, node, name, found, { ...fileOptions(file), read }, SEED_NULLS);
  const { columns, selectList } = declareColumns(draft, found, { missing: SEED_NULLS });
  const types = `columns = {${found.map((column) => `${literal(column.name)}: ${literal(column.type)}`).join(', ')}}`;
  if (!(await readsAlike(draft, path, { columns, read }, selectList, csvSql(path, delimiter, types)))) {
    const sql = `from ${csvSql(join(draft.folder, file), delimiter, types)}`;
    draft.notes.push(
      `${labelOf(node)}: a reference table would not keep all its rows as they are, so every run reads it with read_csv.`,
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
