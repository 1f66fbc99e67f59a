import { defaultMissingWords, type ColumnPlan } from '../../definition/source.js';
import type { Session } from '../../platform/duckdb/session.js';
import type { NamedColumn } from '../layout/column-names.js';
import { withoutFlagSql } from '../flags.js';
import type { Guess } from './guess-type.js';
import { isMissingSql, letSql, trimmedSql } from './text-sql.js';
import { guessSql, isInexactSql, parsedSql, type Conventions } from './value-sql.js';

/** Of a column's commonest values, and again of its shapes, this many are looked at before a guess is tried on all. */
const SAMPLED = 1000;

const EITHER_WAY: Conventions[] = [
  { decimalMark: '.', dateOrder: 'month-first' },
  { decimalMark: ',', dateOrder: 'day-first' },
];

/** A column without a type yet. `texts` is a relation with its text as `raw`. */
export interface UntypedColumn extends NamedColumn {
  texts: string;
}

/** The commonest values, and one of each shape, so that a single 007 or 1.125 among millions is seen. */
export async function sampleValues(session: Session, { texts }: UntypedColumn): Promise<string[]> {
  const rows = await session.all<{ text: string }>(
    `with tallies as materialized (
       select ${trimmedSql('raw')} as text, tally from (select left(raw, 200) as raw, count(*) as tally from ${texts} group by 1) where text <> '')
     (select text from tallies order by tally desc, text limit ${SAMPLED})
     union (select min(text) as text from tallies group by prefix(text, '0'), translate(text, '012345678', '999999999')
       order by max(length(text)), 1 limit ${SAMPLED})
     order by 1`,
  );
  return rows.map(({ text }) => text);
}

export function planOf(
  { name, aliases }: NamedColumn,
  { type, scale, missing = defaultMissingWords(type), offset = 'drop', epoch }: Guess,
): ColumnPlan {
  return { name, type, required: false, aliases, missing, offset, scale, epoch };
}

/** Whether every value can be read so exactly, with one decimal mark and date order or the other. */
async function holds(session: Session, column: UntypedColumn, guess: Guess): Promise<boolean> {
  const plan = planOf(column, guess);
  const isExact = (way: Conventions): string =>
    letSql(
      '_v',
      parsedSql(plan, 'text', `(${guessSql(plan, 'text', way)})`, way),
      `_v is not null and not coalesce(${isInexactSql(plan, 'text', '_v', way)}, false)`,
    );
  const failed = await session.all(
    `select 1 from (select ${trimmedSql(guess.hasFlags ? withoutFlagSql('raw') : 'raw')} as text from (select distinct raw from ${column.texts}))
     where case when ${isMissingSql(plan, 'text')} then false ${EITHER_WAY.map((way) => `when ${isExact(way)} then false`).join(' ')}
       else text is not null end limit 1`,
  );
  return failed.length === 0;
}

/** The first of `guesses` that loses no value. The last is text, which loses none. */
export async function firstThatHolds(session: Session, column: UntypedColumn, guesses: Guess[]): Promise<Guess> {
  for (const guess of guesses) if (guess.type === 'text' || (await holds(session, column, guess))) return guess;
  return { type: 'text' };
}
