// Puts a test's rows before the comparer, and pairs those that it leaves over, to show where they differ.
import { NUMBER_TYPE } from '../definition/compile-table.js';
import type { Column } from '../definition/table.js';
import type { Session } from '../platform/duckdb/session.js';
import type { Row } from '../platform/duckdb/values.js';
import { identifier, literal } from '../platform/support/sql.js';
import { areAlike, unmatchedRows, type Tolerance } from './verification/compare.js';

const SIX_PLACES: Tolerance = { DOUBLE: { absolute: 1e-6, relative: 0 } };

/** A row that was expected and is missing, one that is there unexpectedly, or one of each that nearly agree. */
export interface RowDifference {
  expected?: Row;
  actual?: Row;
  /** For a pair: the columns in which they differ. */
  columns: string[];
}

/** Under a column's own type, an expected 1.5 would be rounded to the 2 that the query gave. */
export const withNumbersAsText = (columns: Column[]): Column[] =>
  columns.map(({ name, type }) => ({ name, type: NUMBER_TYPE.test(type) ? 'VARCHAR' : type }));

const digitsName = (name: string): string => `${name} in digits`;

/** A number is compared as a double, and also as text if a double cannot hold it. */
function partsOf({ name, type }: Column): (Column & { sql: string })[] {
  if (!NUMBER_TYPE.test(type)) return [{ name, type, sql: identifier(name) }];
  const text = `${identifier(name)}::varchar`;
  const [double, own] = [`try_cast(${text} as double)`, `try_cast(${text} as ${type})`];
  const digits = `case when ${double} is null then ${text}
    when try_cast(${double}::varchar as ${type}) is distinct from ${own} then coalesce(${own}::varchar, ${text}) end`;
  return [
    { name, type: 'DOUBLE', sql: double },
    { name: digitsName(name), type: 'VARCHAR', sql: digits },
  ];
}

/** Compares rows in any order, and pairs each missing row with the unexpected one that is most like it. */
export async function rowDifferences(
  session: Session,
  columns: Column[],
  expected: string,
  actual: string,
): Promise<RowDifference[]> {
  const parts = columns.flatMap(partsOf);
  const inParts = (rows: string): string =>
    `(select ${parts.map(({ name, sql }) => `${sql} as ${identifier(name)}`).join(', ')} from ${rows})`;
  const left = await unmatchedRows(session, parts, inParts(expected), inParts(actual), SIX_PLACES);
  const numbered = (rows: string): string =>
    `(select *, row_number() over () - 1 as _at from (from ${rows} order by all))`;
  await session.run(`
    create temp table _missing as from ${numbered(left.missing)};
    create temp table _unexpected as from ${numbered(left.extra)}`);
  const rowsOf = async (table: string): Promise<Row[]> =>
    (await session.all(`from ${table} order by _at`)).map((row) =>
      Object.fromEntries(columns.map(({ name }) => [name, row[digitsName(name)] ?? row[name]!])),
    );
  const [missing, unexpected] = [await rowsOf('_missing'), await rowsOf('_unexpected')];

  const differing = columns.map((column) => {
    const same = partsOf(column).map(({ name, type }) =>
      areAlike(identifier('m', name), identifier('u', name), type, SIX_PLACES),
    );
    return `case when ${same.join(' and ')} then [] else [${literal(column.name)}] end`;
  });
  const pairs = await session.all<{ from: number; to: number; columns: string[] }>(`
    from (select m._at as "from", u._at as "to", flatten([${differing.join(', ')}]) as columns from _missing m, _unexpected u)
    order by len("columns"), "from", "to"`);
  const differences = missing.map((row): RowDifference => ({ expected: row, columns: [] }));
  const paired = new Set<number>();
  for (const { from, to, columns } of pairs) {
    if (differences[from]!.actual || paired.has(to)) continue;
    differences[from] = { expected: missing[from], actual: unexpected[to], columns };
    paired.add(to);
  }
  return [
    // The comparer pairs floats in their order, which a rounding error can upset.
    ...differences.filter((difference) => !difference.actual || difference.columns.length > 0),
    ...unexpected.filter((_, at) => !paired.has(at)).map((row) => ({ actual: row, columns: [] })),
  ];
}
