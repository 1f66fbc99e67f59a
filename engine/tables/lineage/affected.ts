import type { Plan } from '../../definition/pipeline.js';
import { traceLineage } from './plan-lineage.js';
import { columnNamed } from './trace.js';

/** What an edit can change in the results. The other columns of a rebuilt table come out as they were. */
export interface Affected {
  tables: {
    name: string;
    /** It may gain or lose rows, and so any column may change. */
    hasOtherRows: boolean;
    /** The columns that are computed in another way, or from such a column. New ones do not count. */
    columns: string[];
  }[];
  panels: string[];
}

export async function affectedByEdit(before: Plan, after: Plan): Promise<Affected> {
  const [old, now] = [await traceLineage(before), await traceLineage(after)];
  const tables = after.tables.flatMap(({ name }) => {
    const [was, is] = [old.tables.get(name), now.tables.get(name)!];
    if (!was) return [];
    const hasOtherRows = was.rows.signature !== is.rows.signature;
    const columns = is.columns.filter(
      (column) => (columnNamed(was.columns, column.name) ?? column).signature !== column.signature,
    );
    return hasOtherRows || columns.length > 0
      ? { name, hasOtherRows, columns: columns.map((column) => column.name) }
      : [];
  });
  const panels = [...now.panels].filter(([name, is]) => {
    const was = old.panels.get(name) ?? is;
    return was.values.signature !== is.values.signature || was.rows.signature !== is.rows.signature;
  });
  return { tables, panels: panels.map(([name]) => name) };
}
