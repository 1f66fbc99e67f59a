import type { Json, Row } from '../duckdb/values.js';

const TOLERANCE = 1e-6;

/** A row that was expected and is missing, one that is there unexpectedly, or one of each that nearly agree. */
export interface RowDifference {
  expected?: Row;
  actual?: Row;
  /** For a pair: the columns in which they differ. */
  columns: string[];
}

/** A number with more digits than a double holds arrives as text, perhaps with the trailing zeros of its scale. */
const digitsOf = (value: Json | undefined): string =>
  JSON.stringify(value ?? null).replace(/"|\.0*"$|(?<=\.\d+?)0+"$/g, '');

function isSame(a: Json | undefined, b: Json | undefined, isNumber: boolean): boolean {
  if (typeof a === 'number' && typeof b === 'number') return Math.abs(a - b) <= TOLERANCE;
  if (isNumber) return digitsOf(a) === digitsOf(b);
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Compares rows in any order, and pairs each missing row with the unexpected one that is most like it. */
export function compareRows(expected: Row[], actual: Row[], columns: string[], numbers: string[]): RowDifference[] {
  const differing = (a: Row, b: Row): string[] =>
    columns.filter((column) => !isSame(a[column], b[column], numbers.includes(column)));
  const unexpected = [...actual];
  const missing = expected.filter((row) => {
    const match = unexpected.findIndex((other) => differing(row, other).length === 0);
    if (match >= 0) unexpected.splice(match, 1);
    return match < 0;
  });

  const differences = missing.map((row): RowDifference => {
    const [nearest] = unexpected.toSorted((a, b) => differing(row, a).length - differing(row, b).length);
    if (!nearest) return { expected: row, columns: [] };
    unexpected.splice(unexpected.indexOf(nearest), 1);
    return { expected: row, actual: nearest, columns: differing(row, nearest) };
  });
  return [...differences, ...unexpected.map((row) => ({ actual: row, columns: [] }))];
}
