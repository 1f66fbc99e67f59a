import type { ColumnPlan } from '../definition/source.js';
import type { Session } from '../duckdb/session.js';
import { isMissingSql, textValueSql } from './text-sql.js';
import type { FileColumn } from './typed-rows.js';
import { guessSql, hasLifelikeMissingWord, isOutOfRangeSql, isSureSql, type Conventions } from './value-sql.js';

const PLAIN: Conventions = { decimalMark: '.' };

export interface PreScan {
  /** The columns with a value that is not written plainly, as 1.5 or 2024-01-31 are. */
  odd: FileColumn[];
  /** The columns with a value that may be out of range, or missing though required. */
  faulty: FileColumn[];
}

function isAbsentSql(plan: ColumnPlan, raw: string, guess: string): string {
  if (plan.type === 'text') return `${textValueSql(plan, guess)} is null`;
  return `${guess} is null or ${hasLifelikeMissingWord(plan)}`;
}

function findingsSql({ plan }: FileColumn, index: number): string {
  const [raw, guess] = [`raw_${index}`, `guess_${index}`];
  const isOdd = `case when ${raw} is null or ${isSureSql(plan, raw, guess, PLAIN)} then false else not ${isMissingSql(plan, raw)} end`;
  const isAbsent = plan.required ? `(${isAbsentSql(plan, raw, guess)})` : 'false';
  const faulty = plan.range || plan.required ? `bool_or(${isAbsent} or ${isOutOfRangeSql(plan, guess)})` : 'false';
  return `bool_or(${isOdd}) as odd_${index}, ${faulty} as faulty_${index}`;
}

/** One cheap pass over a batch that tells which columns need a closer look. For a clean file, none does. */
export async function preScan(session: Session, relation: string, columns: FileColumn[]): Promise<PreScan> {
  const fallible = columns.filter(({ plan }) => plan.type !== 'text' || plan.required);
  if (fallible.length === 0) return { odd: [], faulty: [] };
  const guesses = fallible.map(
    ({ plan, raw }, index) => `${raw} as raw_${index}, ${guessSql(plan, raw, PLAIN)} as guess_${index}`,
  );
  const found = await session.one(
    `select ${fallible.map(findingsSql).join(', ')} from (select ${guesses.join(', ')} from ${relation})`,
  );
  return {
    odd: fallible.filter((_, index) => found[`odd_${index}`]),
    faulty: fallible.filter((_, index) => found[`faulty_${index}`]),
  };
}
