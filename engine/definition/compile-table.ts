import { fingerprint } from '../support/fingerprint.js';
import type { Compilation } from './compilation.js';
import { namesOf } from './lookup.js';
import { postgresType } from './postgres-types.js';
import type { CheckedTable } from './schema.js';
import type { TableCompilers, TableDraft } from './table-compiler.js';
import type { TablePlan } from './table.js';

export const NUMBER_TYPE = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/;

export function tableFile(name: string, definition: CheckedTable): string {
  return definition.file ?? `${name}.sql`;
}

function checkColumns({ definition, query, columns }: TableDraft): void {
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

export async function compileTable(
  compilation: Compilation,
  compilers: TableCompilers,
  draft: TableDraft,
): Promise<TablePlan> {
  const { name, definition, query, sources, inputs } = draft;
  checkColumns(draft);
  for (const [kind, compiler] of Object.entries(compilers)) {
    const shape = 'compile' in compiler && (await compiler.compile(compilation, draft));
    if (!shape) continue;
    const { key, columns = draft.columns } = shape;
    if (key.length === 0 && definition.publish) throw missingKey(compilation, name);
    for (const part of key) compilation.column(['tables', name, 'key'], columns, part);
    const upstream = [...sources, ...inputs].map((input) => input.fingerprint);
    return {
      name,
      description: definition.description ?? /^\s*--\s*(.+)/.exec(query.sql)?.[1]?.trim(),
      file: tableFile(name, definition),
      kind,
      ...shape,
      inputs: namesOf(inputs),
      columns,
      hasChangeLog: compiler.hasChangeLog,
      publish: definition.publish,
      ...(query.warnings?.length && { warnings: query.warnings }),
      fingerprint: fingerprint([query.canonical, columns, key, definition.incremental, upstream]),
    };
  }
  throw new Error(`No materialization takes the table ${name}`);
}

export function missingKey(compilation: Compilation, table: string): Error {
  return compilation.errorAt(
    ['tables', table],
    'a published or incremental table needs a key: the columns that identify a row.',
  );
}
