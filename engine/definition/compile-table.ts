import { fingerprint } from '../platform/support/fingerprint.js';
import type { Compilation } from './compilation.js';
import { namesOf } from './lookup.js';
import { isReservedColumn } from './reserved-columns.js';
import type { TableCompilers, TableDraft } from './table-compiler.js';
import type { TablePlan } from './table.js';

export const NUMBER_TYPE = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/;

function checkColumns({ definition, query, columns }: TableDraft): void {
  const seen = new Set<string>();
  for (const { name } of columns) {
    const refuse = (problem: string): Error => query.file.errorAt([name], `the column ${name} ${problem}`);
    if (seen.has(name.toLowerCase())) throw refuse('stands twice in the result. Rename one with `as`.');
    if (!definition.view && isReservedColumn(name)) throw refuse('has a name that is reserved. Rename it with `as`.');
    if (definition.publish && Buffer.byteLength(name) > 63)
      throw refuse('needs a shorter name. Give it one with `as`.');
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
    const { key, columns = draft.columns, settings, source, viewSql } = shape;
    compilation.requireColumns(['tables', name, 'key'], columns, key);
    compilation.requireColumns(['tables', name, 'descriptions'], columns, Object.keys(definition.descriptions ?? {}));
    const upstream = [...sources, ...inputs].map((input) => input.fingerprint);
    const warnings = [...(query.warnings ?? []), ...(shape.warnings ?? [])];
    return {
      name,
      description: definition.description ?? query.comment,
      descriptions: definition.descriptions,
      file: definition.file,
      kind,
      settings,
      source,
      viewSql,
      inputs: shape.inputs ?? namesOf(inputs),
      columns,
      key,
      outsideRead: query.outsideRead,
      publish: definition.publish,
      ...(warnings.length > 0 && { warnings }),
      fingerprint: fingerprint([
        query.canonical,
        columns,
        shape.isKeyDerived ? [] : key,
        definition.incremental,
        upstream,
        ...(shape.version ? [shape.version] : []),
      ]),
    };
  }
  throw new Error(`No materialization takes the table ${name}`);
}
