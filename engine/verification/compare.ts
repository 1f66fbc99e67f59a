// Compares values with SQL's own grouping and joins. It shares no hash with the writer, whose faults it must find.
import type { Column } from '../definition/table.js';
import { countRows, type Session } from '../duckdb/session.js';
import type { Row } from '../duckdb/values.js';
import { identifier, identifiers } from '../support/sql.js';

/** Floating-point sums depend on the order of their terms, which DuckDB does not fix. */
const RELATIVE_ERROR: Record<string, number> = { DOUBLE: 1e-9, FLOAT: 1e-5 };

/** Where `=` is too lenient, what else two values must share: it takes one day for 24 hours, and obeys a collation. */
function spelling(value: string, type: string): string | undefined {
  return /\b(INTERVAL|VARIANT)\b|^VARCHAR$/.test(type) ? `encode(${value}::varchar)` : undefined;
}

/** A condition that is true if two values of `type` are the same, or floats that are as good as equal. Nulls are equal. */
export function areAlike(a: string, b: string, type: string): string {
  const error = RELATIVE_ERROR[type];
  const areClose = error
    ? ` or coalesce(isfinite(${a} - ${b}) and abs(${a} - ${b}) <= ${error} * greatest(1, abs(${a})), false)`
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
 * Compares two relations with the same columns, in any order of rows. Undefined if they are equal. With `isExact`, which
 * suits a copy, floats may not differ even in their last digits.
 */
export async function compareRows(
  session: Session,
  columns: Column[],
  expected: string,
  found: string,
  { isExact = false } = {},
): Promise<Difference | undefined> {
  const floats = isExact ? [] : columns.filter(({ type }) => type in RELATIVE_ERROR);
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
    ({ name, type }) => `and ${areAlike(identifier('a', name), identifier('b', name), type)}`,
  );
  const lacking = (sign: number): string => `(
    select ${names} from (from _unequal where _sign = ${sign}) a anti join (from _unequal where _sign = ${-sign}) b
      on a._group = b._group and a._place = b._place ${areClose.join(' ')})`;
  const [missing, extra] = [lacking(1), lacking(-1)];
  const counts = { missing: await countRows(session, missing), extra: await countRows(session, extra) };
  if (counts.missing + counts.extra === 0) return undefined;
  const example = async (rows: string): Promise<Row | undefined> =>
    (await session.all(`from ${rows} order by all limit 1`))[0];
  return { ...counts, examples: { missing: await example(missing), extra: await example(extra) } };
}
