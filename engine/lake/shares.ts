import type { Session } from '../platform/duckdb/session.js';
import { storageOf } from './layout.js';
import { lakeTable } from './names.js';
import type { StepContext } from './step-context.js';
import type { Part } from './store/parts.js';
import { decodedColumns } from './stored-types.js';
import type { TablePlan } from '../definition/table.js';

/** A lake table cut into ranges of row ids. DuckDB reads only the row groups of a range. */
export interface RowRanges {
  /** The first and last id. Compaction gives rows new ids under the same version, and always raises the last. */
  ids: [number, number];
  of(part: Part): string;
}

export async function rowRanges(session: Session, table: string, columns = '*'): Promise<RowRanges> {
  const { first, last } = await session.one<{ first: number; last: number }>(
    `select coalesce(min(rowid), 0) as first, coalesce(max(rowid), 0) as last from ${table}`,
  );
  return {
    ids: [first, last],
    of({ index, count }) {
      const start = (at: number): number => first + Math.floor(((last + 1 - first) * at) / count);
      return `(select ${columns} from ${table} where rowid >= ${start(index)} and rowid < ${start(index + 1)})`;
    },
  };
}

/** The same for one of the plan's tables, with its columns in their own types. */
export function tableRanges({ session, plan }: StepContext, table: TablePlan): Promise<RowRanges> {
  const { schema, name } = storageOf(plan.name, table);
  return rowRanges(session, lakeTable(schema, name), decodedColumns(table.columns));
}

/** The rows of `relation` that fall to a part by `values`. Each part reads all rows to find its own. */
export const keyShare = (relation: string, values: string[], { index, count }: Part): string =>
  `(from ${relation} where hash(${values.join(', ')}) % ${count} = ${index})`;
