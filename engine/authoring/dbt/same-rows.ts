// Headrace reads a file as people write one: it skips notes, trims, and finds columns by their headers. dbt leaves it to
// DuckDB. So a file becomes a source or a reference table only if both ways give the same rows.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { singleFile } from '../../connectors/files/connector.js';
import { stageInput } from '../../connectors/stage-input.js';
import { Compilation } from '../../definition/compilation.js';
import { compileSource, withDefaults } from '../../definition/compile-source.js';
import { inlineRowsSql } from '../../definition/inline-rows.js';
import { Macros } from '../../definition/macros.js';
import { columnOptions, sourceOptions } from '../../definition/source-options.js';
import type { SourceDefinition } from '../../definition/source.js';
import type { TableDefinition } from '../../definition/table.js';
import { UserFile } from '../../definition/user-file.js';
import { isUserSqlError, withMemorySession, type Session } from '../../platform/duckdb/session.js';
import { readReferenceRows } from '../../parse/reference-rows.js';
import { fileColumns, typedRowsSql } from '../../parse/values/typed-rows.js';
import { storedColumns } from '../../lake/stored-tables.js';
import { today } from '../../platform/support/dates.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { fileLiteral } from '../../platform/support/sql.js';
import { compareRows, EXACT } from '../verification/compare.js';

/** A file, the query by which dbt reads it, and the select list that should give the same from Headrace's rows. */
export interface FileReading {
  path: string;
  theirs: string;
  selectList: string[];
}

async function isSame(
  { theirs, selectList }: FileReading,
  read: (session: Session, scratch: string) => Promise<string | undefined>,
): Promise<boolean> {
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-dbt-'));
  try {
    return await withMemorySession(async (session) => {
      await session.run(`set temp_directory = ${fileLiteral(join(scratch, 'spill'))}`);
      const rows = await read(session, scratch);
      if (!rows) return false;
      const ours = `select ${selectList.join(', ')} from (${rows})`;
      // A union gives both sides the same column names, and types that hold the values of either.
      await session.run(`create temp view _both as
        select true as _is_ours, * from (${ours}) union all select false, * from (${theirs})`);
      const columns = (await storedColumns(session, '_both')).slice(1);
      const [own, other] = ['(from _both where _is_ours)', '(from _both where not _is_ours)'];
      return !(await compareRows(session, columns, other, own, EXACT));
    });
  } catch (error) {
    if (error instanceof HeadraceError || isUserSqlError(error)) return false;
    throw error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

export function isSameAsReference(
  file: FileReading,
  { columns, read = {} }: Pick<TableDefinition, 'columns' | 'read'>,
): Promise<boolean> {
  const declared = withDefaults(columnOptions.parse(columns));
  return isSame(file, async (session) => inlineRowsSql(await readReferenceRows(session, file.path, declared, read)));
}

export function isSameAsSource(file: FileReading, definition: SourceDefinition): Promise<boolean> {
  return isSame(file, async (session, scratch) => {
    const macros = new Macros(session, undefined);
    const compilation = new Compilation(session, new UserFile(file.path, ''), readReferenceRows, macros);
    const source = await compileSource(compilation, 'source', sourceOptions.parse({ ...definition, match: undefined }));
    const [batch, ...others] = await stageInput(session, singleFile, file.path, {
      pipeline: 'dbt',
      sources: [source],
      settings: {},
      situationDate: today(),
      folder: scratch,
      scratch,
      nextBatch: () => Promise.resolve(1),
    });
    if (batch?.kind !== 'staged' || others.length > 0 || batch.rejects) return undefined;
    // A column that is not found would pass while it is empty.
    if (fileColumns(source, batch.reading.columns).length < source.columns.length) return undefined;
    if (batch.parts.length === 0) return 'from source';
    const parts = batch.parts.map((part) => fileLiteral(join(scratch, part))).join(', ');
    return typedRowsSql(source, batch.reading, `read_parquet([${parts}], hive_partitioning = false)`);
  });
}
