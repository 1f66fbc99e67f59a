import type { Column } from '../definition/table.js';
import { identifier, literal } from '../platform/support/sql.js';

// Parquet, as DuckLake writes it, alters or refuses some types: an interval keeps neither its sign nor more than 49
// days of hours, and a 128-bit integer becomes a double. Columns of these types are stored as text.

const LOSSY_TYPE = /\b(INTERVAL|U?HUGEINT|BIGNUM|TIME WITH TIME ZONE|TIME_NS|BIT|ENUM|UNION)\b|\[\d+\]/;

export const isEncoded = ({ type }: Column): boolean => LOSSY_TYPE.test(type);

export function storedAs(columns: readonly Column[]): Column[] {
  return columns.map((column) => (isEncoded(column) ? { ...column, type: 'VARCHAR' } : column));
}

/** An interval's three fields in words, which DuckDB and Postgres both read back at any size. */
export function intervalText(value: string): string {
  const part = (unit: string): string => `datepart('${unit}', ${value})`;
  const microseconds = `(${part('hour')} * 60 + ${part('minute')}) * 60000000 + ${part('microsecond')}`;
  return `((${part('year')} * 12 + ${part('month')}) || ' months ' || ${part('day')} || ' days ' || (${microseconds}) || ' microseconds')`;
}

/** Text alone would not tell which member of a union a value is. */
const textTypeOf = (type: string): string => (/\bUNION\b/.test(type) ? 'JSON' : 'VARCHAR');

/**
 * Parquet's dictionaries keep whichever of 0.0 and -0.0 comes first in a file, and likewise for the sign of NaN. A table
 * and its change log would then disagree, so neither sign is stored. `min` drops them at any depth of a nested value.
 */
function withoutIdleSigns(value: string, type: string): string {
  if (type === 'DOUBLE' || type === 'FLOAT') return `if(isnan(${value}), 'nan', ${value} + 0)`;
  return /\b(DOUBLE|FLOAT)\b/.test(type) ? `list_min([${value}])` : value;
}

function encoded(column: Column): string {
  const { name, type } = column;
  const value = `${identifier(name)}::${type}`;
  if (!isEncoded(column)) return withoutIdleSigns(identifier(name), type);
  if (type === 'INTERVAL') return intervalText(value);
  const text = `${value}::${textTypeOf(type)}`;
  const problem = literal(
    `the column ${name} has a value that the lake cannot keep exactly. Cast it to another type: `,
  );
  return `if(try_cast(${text} as ${type}) is not distinct from ${value}, ${text}::varchar, error(${problem} || ${text}))`;
}

/** A select list that gives `columns` as they are stored. */
export function encodedColumns(columns: readonly Column[]): string {
  return columns.map((column) => `${encoded(column)} as ${identifier(column.name)}`).join(', ');
}

/** A select list that gives stored `columns` their own types. */
export function decodedColumns(columns: readonly Column[]): string {
  const decoded = (column: Column): string =>
    `${identifier(column.name)}${isEncoded(column) ? `::${textTypeOf(column.type)}` : ''}::${column.type}`;
  return columns.map((column) => `${decoded(column)} as ${identifier(column.name)}`).join(', ');
}
