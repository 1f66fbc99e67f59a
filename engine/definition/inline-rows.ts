import type { Session } from '../platform/duckdb/session.js';
import { literal } from '../platform/support/sql.js';
import type { ColumnPlan, ReadDefinition } from './source.js';
import type { Column } from './table.js';

export interface ReferenceRows {
  columns: Column[];
  /** An array with one object for each row. */
  json: string;
  warnings: string[];
}

/** Intake provides it, from the floor above. */
export type ReferenceReader = (
  session: Session,
  path: string,
  declared: ColumnPlan[],
  read: ReadDefinition,
) => Promise<ReferenceRows>;

/** A query that holds its rows, so that they travel with the plan. */
export function inlineRowsSql({ columns, json }: Pick<ReferenceRows, 'columns' | 'json'>): string {
  const shape = JSON.stringify([Object.fromEntries(columns.map(({ name, type }) => [name, type]))]);
  return `select unnest(from_json(${literal(json)}, ${literal(shape)}), recursive := true)`;
}
