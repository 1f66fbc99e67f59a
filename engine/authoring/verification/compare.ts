// Decides whether two tables have the same rows, for `test`, `verify`, `diff` and the dbt import. It compares values with
// SQL's own grouping and joins, and shares no hash with the writer, whose faults it must find.
import type { Column } from '../../definition/table.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import type { Row } from '../../platform/duckdb/values.js';
import { identifier, identifiers } from '../../platform/support/sql.js';

/** By floating-point type: two values are alike if they are within either of these distances. */
export type Tolerance = Record<string, { absolute: number; relative: number }>;

/** For a copy, whose floats may not differ even in their last digits. */
export const EXACT: Tolerance = {};

/** Floating-point sums depend on the order of their terms, which DuckDB does not fix. */
const ROUNDING_ERROR: Tolerance = {
  DOUBLE: { absolute: 1e-9, relative: 1e-9 },
  FLOAT: { absolute: 1e-5, relative: 1e-5 },
};

/** Where `=` is too lenient, what else two values must share: it takes one day for 24 hours, and obeys a collation. */
function spelling(value: string, type: string): string | undefined {
  return /\b(INTERVAL|VARIANT)\b|^VARCHAR$/.test(type) ? `encode(${value}::varchar)` : undefined;
}

/** A condition that is true if two values of `type` are the same, or floats that are as good as equal. Nulls are equal. */
export function areAlike(a: string, b: string, type: string, tolerance = ROUNDING_ERROR): string {
  const error = tolerance[type];
  const areClose = error
    ? ` or coalesce(isfinite(${a} - ${b}) and abs(${a} - ${b}) <= greatest(${error.absolute}, ${error.relative} * abs(${a})), false)`
    : '';
  return `(${spelling(a, type) ?? a} is not distinct from ${spelling(b, type) ?? b}${areClose})`;
}

export interface Difference {
  /** The rows that should be there and are not. A row with a wrong value counts here and in `extra`. */
  missing: number;
  extra: number;
  examples: { missing?: Row; extra?: Row };
}

function groupingTerms(columns: Column[]): string[] {
  return columns.flatMap(({ name, type }) => [identifier(name), spelling(identifier(name), type) ?? []].flat());
}

/**
 * Matches the rows of two relations with the same columns, in any order, and gives those of each that are left over. The
 * relations that it gives last until the session's next comparison.
 */
export async function unmatchedRows(
  session: Session,
  columns: Column[],
  expected: string,
  found: string,
  tolerance = ROUNDING_ERROR,
): Promise<{ missing: string; extra: string }> {
  const floats = columns.filter(({ type }) => type in tolerance);
  const others = groupingTerms(columns.filter((column) => !floats.includes(column)));
  const names = identifiers(columns.map(({ name }) => name));
  const order = floats.length > 0 ? `order by ${identifiers(floats.map(({ name }) => name))}` : '';
  // Rows that agree in all but their floats are paired in the order of those.
  await session.run(`
    create or replace temp table _unequal as
    select *, row_number() over (partition by _sign, _group ${order}) as _place from (
      select *, dense_rank() over (${others.length > 0 ? `order by ${others.join(', ')}` : ''}) as _group from (
        select ${names}, sign(_surplus) as _sign, unnest(range(abs(_surplus))) as _copy from (
          select ${names}, sum(_sign)::bigint as _surplus
          from (select ${names}, 1 as _sign from ${expected} union all select ${names}, -1 from ${found})
          group by ${groupingTerms(columns).join(', ')} having _surplus <> 0)))`);
  const areClose = floats.map(
    ({ name, type }) => `and ${areAlike(identifier('a', name), identifier('b', name), type, tolerance)}`,
  );
  const lacking = (sign: number): string => `(
    select ${names} from (from _unequal where _sign = ${sign}) a anti join (from _unequal where _sign = ${-sign}) b
      on a._group = b._group and a._place = b._place ${areClose.join(' ')})`;
  return { missing: lacking(1), extra: lacking(-1) };
}

/** Counts the rows that `unmatchedRows` gives, with an example of each kind. Undefined if there are none. */
export async function compareRows(
  session: Session,
  columns: Column[],
  expected: string,
  found: string,
  tolerance?: Tolerance,
): Promise<Difference | undefined> {
  const { missing, extra } = await unmatchedRows(session, columns, expected, found, tolerance);
  const counts = { missing: await countRows(session, missing), extra: await countRows(session, extra) };
  if (counts.missing + counts.extra === 0) return undefined;
  const example = async (rows: string): Promise<Row | undefined> =>
    (await session.all(`from ${rows} order by all limit 1`))[0];
  return { ...counts, examples: { missing: await example(missing), extra: await example(extra) } };
}
