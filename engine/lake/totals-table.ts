import { isDeepStrictEqual } from 'node:util';
import { columnDeclarations, typedColumns } from '../definition/query.js';
import type { Column } from '../definition/table.js';
import { countRows } from '../platform/duckdb/session.js';
import { changeSchema } from './change-schema.js';
import { internalSchema, lakeTable, totalsName } from './names.js';
import type { KeyFilter } from './key-filter.js';
import { replaceKeys } from './replace-keys.js';
import type { TableState } from './state.js';
import type { StepContext } from './step-context.js';
import { decodedColumns, encodedColumns, storedAs } from './stored-types.js';

type Mark = TableState['totals'];

export interface NewTotals {
  signature: string;
  columns: Column[];
  /** Absent if they are too many to keep, for inputs of `inputRows`. */
  rows?: string;
  inputRows?: number;
  /** The stored totals that `rows` replace, unless that is all of them. */
  keyFilter?: KeyFilter;
}

const totalsTable = (pipeline: string, table: string): string => lakeTable(internalSchema(pipeline), totalsName(table));

/** The running totals that are kept for a table, if any are. */
export function storedTotals(pipeline: string, table: string, mark: Mark): string | undefined {
  return mark?.columns && `(select ${decodedColumns(mark.columns)} from ${totalsTable(pipeline, table)})`;
}

/** Replaces the totals that `before` describes, and gives the mark for the table's state. */
export async function writeTotals(
  { plan, session }: StepContext,
  table: string,
  before: Mark,
  totals: NewTotals | undefined,
): Promise<Mark> {
  const target = totalsTable(plan.name, table);
  const columns = totals?.rows ? totals.columns : undefined;
  const isAlike = isDeepStrictEqual(columns, before?.columns);
  if (columns)
    await session.run(`create or replace temp table _totals as select ${typedColumns(columns)} from ${totals!.rows}`);
  if (!isAlike) {
    const create = columns ? `create table ${target} (${columnDeclarations(storedAs(columns))})` : '';
    await changeSchema(session, `drop table if exists ${target}; ${create}`);
  }
  if (columns) {
    const incoming = `select ${encodedColumns(columns)} from _totals`;
    if (isAlike && totals!.keyFilter) {
      const stored = { relation: target, rows: await countRows(session, target), columns: columns.length };
      await replaceKeys(session, stored, totals!.keyFilter, incoming);
    } else await session.run(`${isAlike ? `delete from ${target};` : ''} insert into ${target} ${incoming}`);
  }
  return totals && { signature: totals.signature, columns, inputRows: totals.inputRows };
}
