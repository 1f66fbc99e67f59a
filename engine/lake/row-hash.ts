import type { Column } from '../definition/table.js';
import { identifier } from '../support/sql.js';

/** DuckDB hashes some different values of these alike, such as one day and 24 hours, or an empty list and none. */
const HASHED_AS_TEXT = /INTERVAL|TIME WITH|\[|^(STRUCT|MAP|UNION|VARIANT|GEOMETRY)/;

/** 128 bits that tell rows with different values apart. They are only ever compared within one statement or step. */
export function rowHash(columns: readonly Column[], alias?: string): string {
  const values = columns.map(({ name, type }) => {
    const value = `${alias ? identifier(alias, name) : identifier(name)}::${type}`;
    return HASHED_AS_TEXT.test(type) ? `${value}::varchar` : value;
  });
  return `{a: hash(0, ${values.join(', ')}), b: hash(1, ${values.toReversed().join(', ')})}`;
}
