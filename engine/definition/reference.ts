import { statSync } from 'node:fs';
import { withMemorySession } from '../platform/duckdb/session.js';
import type { Compilation } from './compilation.js';
import { compileColumns } from './compile-source.js';
import { inlineRowsSql } from './inline-rows.js';
import type { Query } from './query.js';
import type { CheckedTable } from './schema.js';
import type { UserFile } from './user-file.js';

export const MAX_REFERENCE_BYTES = 5_000_000;

/** The query for a table that is a small CSV file. Undefined for any other table. */
export async function referenceQuery(
  compilation: Compilation,
  name: string,
  { columns, read }: CheckedTable,
  file: UserFile,
): Promise<Query | undefined> {
  if (!file.path.endsWith('.csv')) {
    if (!columns && !read) return undefined;
    throw compilation.errorAt(
      ['tables', name, columns ? 'columns' : 'read'],
      'this is for a reference table, whose file is a .csv.',
    );
  }
  if (statSync(file.path).size > MAX_REFERENCE_BYTES)
    throw file.errorAt(1, 'a reference table may be 5 MB at most. Declare a source for this file instead.');
  const declared = compileColumns(compilation, ['tables', name], columns ?? {});
  const rows = await withMemorySession((session) =>
    compilation.readReference(session, file.path, declared, read ?? {}),
  );
  const sql = inlineRowsSql(rows);
  return { file, sql, canonical: sql, reads: [], warnings: rows.warnings };
}
