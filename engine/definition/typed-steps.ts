import type { ExtractDefinition } from './connectors/extract.js';
import type { ColumnDefinitions, RowOf } from './row-types.js';
import type { SourceDefinition } from './source.js';

/** Declares a source, so that the compiler checks what its `extract` yields against its columns. */
export function defineSource<const Columns extends ColumnDefinitions, Cursor = unknown>(
  source: Omit<SourceDefinition, 'columns' | 'extract'> & { columns: Columns } & ExtractDefinition<
      RowOf<Columns>,
      Cursor
    >,
): SourceDefinition {
  return source as SourceDefinition;
}
