import type { Column } from '../definition/table.js';
import { countRows, type Session } from '../duckdb/session.js';
import type { Row } from '../duckdb/values.js';
import { rowHash } from '../lake/row-hash.js';
import { identifier } from '../support/sql.js';

/** Floating-point sums depend on the order of their terms, which DuckDB does not fix. */
const RELATIVE_ERROR: Record<string, number> = { DOUBLE: 1e-9, FLOAT: 1e-5 };

/** A condition that is true if two values of `type` are equal, or as good as equal. Nulls are equal. */
export function areAlike(a: string, b: string, type: string): string {
  const error = RELATIVE_ERROR[type];
  const areClose = error
    ? ` or coalesce(isfinite(${a} - ${b}) and abs(${a} - ${b}) <= ${error} * greatest(1, abs(${a})), false)`
    : '';
  return `(${a} is not distinct from ${b}${areClose})`;
}

export interface Difference {
  /** The rows that should be there and are not. A row with a wrong value counts here and in `extra`. */
  missing: number;
  extra: number;
  examples: { missing?: Row; extra?: Row };
}

/** Compares two relations with the same columns, in any order of rows. Undefined if they are equal. */
export async function compareRows(
  session: Session,
  columns: Column[],
  expected: string,
  found: string,
): Promise<Difference | undefined> {
  const floats = columns.filter(({ type }) => type in RELATIVE_ERROR);
  const others = columns.filter((column) => !floats.includes(column));
  const group = (alias?: string): string => (others.length > 0 ? rowHash(others, alias) : '0');
  const order = floats.length > 0 ? `order by ${floats.map(({ name }) => identifier(name)).join(', ')}` : '';
  // Rows that agree in all but their floats are paired in the order of those.
  const unmatched = (rows: string): string => `
    select *, row_number() over (partition by ${group()} ${order}) as _place
    from ${rows} t semi join _unequal on _hash = ${rowHash(columns, 't')}`;
  const areClose = floats.map(
    ({ name, type }) => `and ${areAlike(identifier('a', name), identifier('b', name), type)}`,
  );
  const lacking = (rows: string, partners: string): string =>
    `(select a.* exclude (_place) from ${rows} a anti join ${partners} b on ${group('a')} = ${group('b')} and a._place = b._place ${areClose.join(' ')})`;
  await session.run(`
    create or replace temp table _expected as from ${expected};
    create or replace temp table _found as from ${found};
    create or replace temp table _unequal as
    select _hash from (select ${rowHash(columns)} as _hash, 1 as _sign from _expected union all select ${rowHash(columns)}, -1 from _found)
    group by _hash having sum(_sign) <> 0;
    create or replace temp table _expected as ${unmatched('_expected')};
    create or replace temp table _found as ${unmatched('_found')}`);
  const [missing, extra] = [lacking('_expected', '_found'), lacking('_found', '_expected')];
  const counts = { missing: await countRows(session, missing), extra: await countRows(session, extra) };
  if (counts.missing + counts.extra === 0) return undefined;
  const example = async (rows: string): Promise<Row | undefined> =>
    (await session.all(`from ${rows} order by all limit 1`))[0];
  return { ...counts, examples: { missing: await example(missing), extra: await example(extra) } };
}
