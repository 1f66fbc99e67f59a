import type { Session } from '../support/duckdb.js';
import { isMissingSql } from './text-sql.js';
import type { FileColumn } from './typed-rows.js';
import { guessSql, isOutOfRangeSql, isSureSql } from './value-sql.js';

export interface Survey {
  /** The columns with a value that is not written plainly, as 1.5 or 2024-01-31 are. */
  odd: FileColumn[];
  /** The columns with a value that may be out of range. */
  outlying: FileColumn[];
}

/** One cheap pass over a batch that tells which columns need a closer look. For a clean file, none does. */
export async function surveyColumns(session: Session, relation: string, columns: FileColumn[]): Promise<Survey> {
  const typed = columns.filter(({ plan }) => plan.type !== 'text');
  if (typed.length === 0) return { odd: [], outlying: [] };
  const guesses = typed.map(
    ({ plan, raw }, index) => `${raw} as raw_${index}, ${guessSql(plan, raw, { decimalMark: '.' })} as guess_${index}`,
  );
  const findings = typed.map(({ plan }, index) => {
    const [raw, guess] = [`raw_${index}`, `guess_${index}`];
    const isOdd = `case when ${raw} is null or ${isSureSql(plan, raw, guess)} then false else not ${isMissingSql(plan, raw)} end`;
    return `bool_or(${isOdd}) as odd_${index}, bool_or(${isOutOfRangeSql(plan, guess)}) as outlying_${index}`;
  });
  const found = await session.one(`select ${findings.join(', ')} from (select ${guesses.join(', ')} from ${relation})`);
  return {
    odd: typed.filter((_, index) => found[`odd_${index}`]),
    outlying: typed.filter((_, index) => found[`outlying_${index}`]),
  };
}
