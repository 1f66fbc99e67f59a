import { fingerprint } from '../support/fingerprint.js';
import type { Compilation } from './compilation.js';
import { SITUATION_DATE, sourceColumns } from './compile-source.js';
import { namesOf } from './lookup.js';
import { postgresType } from './postgres-types.js';
import { describe, type Query } from './query.js';
import type { CheckedTable } from './schema.js';
import type { SourcePlan } from './source.js';
import type { Column, TablePlan, TableRecipe } from './table.js';

export const NUMBER_TYPE = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/;

/** A declared table whose inputs have been compiled. */
export interface TableDraft {
  name: string;
  definition: CheckedTable;
  query: Query;
  sources: SourcePlan[];
  inputs: TablePlan[];
}

export function tableFile(name: string, definition: CheckedTable): string {
  return definition.file ?? `${name}.sql`;
}

function checkColumns({ definition, query }: TableDraft, columns: Column[]): void {
  const seen = new Set<string>();
  for (const { name, type } of columns) {
    const refuse = (problem: string): Error => query.file.errorAt([name], `the column ${name} ${problem}`);
    if (seen.has(name.toLowerCase())) throw refuse('stands twice in the result. Rename one with `as`.');
    if (name.startsWith('_') || name === 'rowid') throw refuse('has a name that is reserved. Rename it with `as`.');
    if (definition.publish && Buffer.byteLength(name) > 63)
      throw refuse('needs a shorter name. Give it one with `as`.');
    if (definition.publish && !postgresType(type))
      throw refuse(`is ${type}, which Postgres lacks. Cast it, to json for one.`);
    seen.add(name.toLowerCase());
  }
}

function silverRecipe(compilation: Compilation, draft: TableDraft, source: SourcePlan, columns: Column[]): TableRecipe {
  const { name, definition, query, sources } = draft;
  if (sources.length > 1) {
    throw query.file.errorAt([sources[1]?.name ?? ''], 'a table may read one source only. Join their silver tables.');
  }
  if (definition.incremental || (definition.key && definition.key.join() !== source.key.join())) {
    throw compilation.errorAt(
      ['tables', name],
      `it is upserted by the key of ${source.name}: remove key and incremental.`,
    );
  }
  const kept = sourceColumns(source).filter((column) => column === SITUATION_DATE || source.key.includes(column.name));
  const lost = kept.find(
    (needed) => !columns.some((column) => column.name === needed.name && column.type === needed.type),
  );
  if (lost) throw query.file.errorAt(['select'], `a table that reads a source must select its ${lost.name} unchanged.`);
  return { kind: 'silver', source: source.name, sql: query.sql };
}

function derivedRecipe(compilation: Compilation, draft: TableDraft, columns: Column[]): TableRecipe {
  const { name, definition, query, inputs } = draft;
  const { incremental, key = [] } = definition;
  const optionPath = ['tables', name, 'incremental'];
  if (key.length === 0 && (incremental || definition.publish)) {
    throw compilation.errorAt(
      ['tables', name],
      'a published or incremental table needs a key: the columns that identify a row.',
    );
  }
  if (!incremental) return { kind: 'whole', sql: query.sql };

  if ('by' in incremental) {
    const outsideKey = incremental.by.find((part) => !key.includes(part));
    if (outsideKey) throw compilation.errorAt(optionPath, `${outsideKey} is not part of the table's key.`);
    if (!inputs.some((input) => incremental.by.every((part) => namesOf(input.columns).includes(part)))) {
      throw compilation.errorAt(optionPath, `none of the table's inputs has ${incremental.by.join(', ')}.`);
    }
    const day = incremental.window?.column;
    if (day && (!incremental.by.includes(day) || compilation.column(optionPath, columns, day).type !== 'DATE')) {
      throw compilation.errorAt([...optionPath, 'window'], `${day} must be a date column, and one of by.`);
    }
    return { kind: 'scoped', sql: query.sql, ...incremental };
  }

  if (!namesOf(inputs).includes(incremental.sumsOver)) {
    throw compilation.errorAt(optionPath, `the query does not read ${incremental.sumsOver}.`);
  }
  compilation.column(optionPath, columns, incremental.count);
  const notSum = columns.find((column) => !key.includes(column.name) && !NUMBER_TYPE.test(column.type));
  if (notSum) throw compilation.errorAt(optionPath, `${notSum.name} is neither in the key nor a sum.`);
  return { kind: 'additive', sql: query.sql, ...incremental };
}

export async function compileTable(compilation: Compilation, draft: TableDraft): Promise<TablePlan> {
  const { name, definition, query, sources, inputs } = draft;
  const columns = await describe(compilation.session, query);
  checkColumns(draft, columns);
  const [source] = sources;
  const recipe = source
    ? silverRecipe(compilation, draft, source, columns)
    : derivedRecipe(compilation, draft, columns);
  const key = source?.key ?? definition.key ?? [];
  for (const part of key) compilation.column(['tables', name, 'key'], columns, part);

  const upstream = [...sources, ...inputs].map((input) => input.fingerprint);
  return {
    name,
    description: definition.description ?? /^\s*--\s*(.+)/.exec(query.sql)?.[1]?.trim(),
    file: tableFile(name, definition),
    recipe,
    inputs: namesOf(inputs),
    columns,
    key,
    publish: definition.publish,
    fingerprint: fingerprint([query.canonical, columns, key, definition.incremental, upstream]),
  };
}
