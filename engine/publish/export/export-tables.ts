import { existsSync } from 'node:fs';
import { namesOf } from '../../definition/lookup.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import { storedColumns } from '../../lake/stored-tables.js';
import { HeadraceError, UsageError } from '../../platform/support/errors.js';
import { identifier, identifiers, literal } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';
import { requireWritable, writeWhole, type Destination } from './destination.js';
import { csvColumn, workbookColumns } from './spreadsheet-values.js';

export type ExportFormat = 'csv' | 'parquet' | 'xlsx';

/** A sheet has 1,048,576 rows, and one is the header. */
const SHEET_ROWS = 1_048_575;
const SHEET_NAME_LENGTH = 31;

export interface ExportedTable {
  name: string;
  relation: string;
  key: string[];
  /** The file, or with partitions the folder. */
  path: string;
}

export interface ExportOptions {
  format: ExportFormat;
  partitionBy?: string[];
  overwrite?: boolean;
  /** The most rows in one workbook. @default all that a sheet holds */
  sheetRows?: number;
}

interface Output extends Destination {
  rows: number;
  query: string;
  copyOptions: string;
}

/** The second workbook of `cases.xlsx` is `cases-2.xlsx`. */
function workbookPath(path: string, index: number): string {
  return index === 0 ? path : path.replace(/\.xlsx$/i, (ending) => `-${index + 1}${ending}`);
}

async function outputsOf(session: Session, table: ExportedTable, options: ExportOptions): Promise<Output[]> {
  const { name, relation, path } = table;
  const { format, partitionBy = [], sheetRows = SHEET_ROWS } = options;
  const columns = await storedColumns(session, relation);
  const names = namesOf(columns);
  const unknown = partitionBy.find((part) => !names.includes(part));
  if (unknown !== undefined)
    throw new UsageError(`--partition-by: ${name} has no column ${unknown}. ${suggestion(unknown, names)}`);
  if (partitionBy.length === names.length)
    throw new UsageError(`--partition-by: leave at least one column of ${name} for the files.`);

  const rows = await countRows(session, relation);
  const hasKey = table.key.length > 0 && table.key.every((part) => names.includes(part));
  const ordered = `(from ${relation} order by ${hasKey ? identifiers(table.key) : 'all'})`;
  if (format === 'xlsx') {
    const selected = await workbookColumns(session, name, relation, columns);
    return Array.from({ length: Math.ceil(rows / sheetRows) || 1 }, (_, index) => ({
      path: workbookPath(path, index),
      isPartitioned: false,
      rows: Math.min(sheetRows, rows - index * sheetRows),
      query: `select ${selected.join(', ')} from ${ordered} limit ${sheetRows} offset ${index * sheetRows}`,
      copyOptions: `format xlsx, header true, sheet ${literal(name.slice(0, SHEET_NAME_LENGTH))}`,
    }));
  }

  const isPartitioned = partitionBy.length > 0;
  const selected = columns.map((column) =>
    format === 'csv' && !partitionBy.includes(column.name) ? csvColumn(column) : identifier(column.name),
  );
  // Rows that arrive partition by partition make few files in each, however many partitions there are.
  const source = isPartitioned
    ? `(from ${relation} order by ${identifiers(partitionBy)})`
    : format === 'csv'
      ? ordered
      : relation;
  const copyOptions = [
    format === 'csv' ? 'format csv, header true' : 'format parquet',
    ...(isPartitioned ? [`partition_by (${identifiers(partitionBy)})`] : []),
  ].join(', ');
  return [{ path, isPartitioned, rows, query: `select ${selected.join(', ')} from ${source}`, copyOptions }];
}

/** Writes tables to files, and none of them unless all have a free place. */
export async function exportTables(
  session: Session,
  tables: ExportedTable[],
  options: ExportOptions,
): Promise<{ path: string; rows: number }[]> {
  const outputs: Output[] = [];
  for (const table of tables) {
    const parts = await outputsOf(session, table, options);
    outputs.push(...parts);
    const next = workbookPath(table.path, parts.length);
    if (options.format === 'xlsx' && existsSync(next)) {
      throw new HeadraceError(
        `${next} would pass for a further part of this export. Remove it, or choose another place with --out.`,
      );
    }
  }
  for (const output of outputs) requireWritable(output, options.overwrite ?? false);

  if (options.format === 'xlsx') await session.load('excel');
  for (const output of outputs)
    await writeWhole(output, (draft) =>
      session.run(`copy (${output.query}) to ${literal(draft)} (${output.copyOptions})`),
    );
  return outputs.map(({ path, rows }) => ({ path, rows }));
}
