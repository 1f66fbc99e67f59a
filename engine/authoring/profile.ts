import { countRows, type Session } from '../platform/duckdb/session.js';
import type { Json } from '../platform/duckdb/values.js';
import { storedColumns } from '../lake/stored-tables.js';
import { identifier } from '../platform/support/sql.js';

const COMMONEST = 5;

export interface ColumnProfile {
  name: string;
  type: string;
  nulls: number;
  /** Exact, and without null. */
  distinct: number;
  min: Json;
  max: Json;
  /** The commonest first; of equally common values, the least. */
  commonest: { value: Json; count: number }[];
}

export interface Profile {
  rows: number;
  columns: ColumnProfile[];
}

/** One column at a time, so that memory follows one column's distinct values and not the table's width. */
export async function profileTable(session: Session, relation: string): Promise<Profile> {
  const columns: ColumnProfile[] = [];
  for (const column of await storedColumns(session, relation)) {
    const figures = await session.one<Omit<ColumnProfile, 'name' | 'type'>>(`
      select
        coalesce(sum(tally) filter (value is null), 0) as nulls,
        count(value) as "distinct",
        min(value) as min,
        max(value) as max,
        coalesce(min_by({value: value, count: tally}, (-tally, value), ${COMMONEST}) filter (value is not null), []) as commonest
      from (select ${identifier(column.name)}, count(*) from ${relation} group by 1) as tallies(value, tally)`);
    columns.push({ ...column, ...figures });
  }
  return { rows: await countRows(session, relation), columns };
}
