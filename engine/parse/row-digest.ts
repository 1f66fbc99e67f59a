import type { ColumnPlan, SourcePlan } from '../definition/source.js';
import { identifier } from '../platform/support/sql.js';

/**
 * SQL for a 128-bit digest, as a UUID, of a row's values in `columns` and of any `extra` expressions. Digests are
 * stored, and `row_id` is one, so the text that is hashed must never change. DuckDB's own `hash` is too short to
 * identify rows by, and may change between its versions.
 */
export function rowDigestSql(columns: readonly Pick<ColumnPlan, 'name' | 'type'>[], ...extra: string[]): string {
  // Adding zero turns -0 into 0, which it equals. JSON would take a decimal through a double.
  const values = columns.map(
    ({ name, type }) => identifier(name) + (type === 'number' ? ' + 0' : type === 'decimal' ? '::varchar' : ''),
  );
  return `md5(json_array(${[...values, ...extra].join(', ')})::varchar)::uuid`;
}

export function columnsNamed({ columns }: Pick<SourcePlan, 'columns'>, names: readonly string[]): ColumnPlan[] {
  return columns.filter(({ name }) => names.includes(name));
}

/** SQL for one value that is equal for rows with equal keys, and never null. Joining on it costs the same for any key. */
export function keyDigestSql(source: Pick<SourcePlan, 'columns' | 'key'>): string {
  return rowDigestSql(columnsNamed(source, source.key));
}
