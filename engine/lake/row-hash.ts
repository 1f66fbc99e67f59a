import type { Column } from '../definition/table.js';
import { identifier } from '../platform/support/sql.js';

/**
 * 128 bits that tell rows apart, for use within one step. DuckDB's own `hash` cannot: it is the same for the decimals
 * 0.00 and -0.01, and for many similar texts. A sort key spells each value in full, so one day differs from 24 hours.
 */
export function rowHash(columns: readonly Column[], alias?: string): string {
  const values = columns.map(({ name, type }) => `${alias ? identifier(alias, name) : identifier(name)}::${type}`);
  // Without the empty text, a key of up to eight bytes would be a number.
  return `md5_number(create_sort_key(${[...values, `''`].map((value) => `${value}, 'asc nulls last'`).join(', ')}))`;
}

/** An aggregate, as text, that is the same for the same rows in any order. */
export const hashTotal = (columns: readonly Column[]): string =>
  `coalesce(sum((${rowHash(columns)} >> 64)::ubigint), 0)::varchar`;
