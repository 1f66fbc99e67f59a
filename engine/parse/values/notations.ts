// Values can each be readable, and yet mean nothing side by side: $5 and €7, 12.5% and 12.5, 10:00+01:00 and 10:00.
import { isNumberType, type ColumnPlan } from '../../definition/source.js';
import type { Session } from '../../platform/duckdb/session.js';
import { groupBy } from '../../platform/support/collections.js';
import { literal } from '../../platform/support/sql.js';
import { CURRENCY, currencySql, plainNumberSql, withoutUnitSql } from './number-sql.js';
import { asciiDigitsSql, trimmedSql } from './text-sql.js';
import type { FileColumn } from './typed-rows.js';
import { valueSql, type Conventions } from './value-sql.js';

/** One respect in which all the values of a column must be written alike. */
interface Aspect {
  /** SQL for a readable value's notation, as words to follow "is". Null if it goes with any. */
  notation: string;
  /** The notation of a value that has no sign. */
  bare?: string;
  /** The options that settle a mix. It names the column, and so also tells the aspect from all others. */
  advice: string;
}

const ZONED = '(?i)(z|utc|gmt)\\s*$|:\\d\\d.*[-+]\\d';

/** None for a column whose options say how to read each notation. `raw` is SQL for its text. */
function aspectsOf({ name, type, unit, offset, epoch }: ColumnPlan, raw: string): Aspect[] {
  if (type === 'timestamp' && offset === 'utc') {
    const isZoned = `regexp_matches(${raw}, '${ZONED}${epoch && epoch !== 'spreadsheet' ? '|^\\s*-?[\\d.,eE+]+\\s*$' : ''}')`;
    const bare = 'a time without an offset';
    const advice = `Give ${name} offset: 'assume-utc' if times without one are in UTC, or offset: 'drop' to keep all as the clock showed them.`;
    return [{ notation: `if(${isZoned}, 'a time with an offset', '${bare}')`, bare, advice }];
  }
  if (!isNumberType(type) || unit) return [];
  return [
    {
      notation: `'in ' || ${currencySql(raw)}`,
      advice: `They cannot be added up. Make ${name} text, or give it one currency, as in unit: 'EUR', to send the other rows to quarantine.`,
    },
    {
      // Zero is the same either way.
      notation: `case when regexp_matches(${raw}, '[%％]') then 'a percentage' when regexp_matches(${raw}, '[^\\PN0]') then 'no percentage' end`,
      bare: 'no percentage',
      advice: `Give ${name} unit: '%' if 12.5 means 12.5%, or unit: 'any' if 0.125 does.`,
    },
  ];
}

/** SQL for whether a value has a sign that others of its column may lack. */
export function isMarkedSql(plan: ColumnPlan, raw: string): string {
  const marks = aspectsOf(plan, raw).map(({ notation, bare = '' }) => `(${notation}) <> '${bare}'`);
  return marks.join(' or ') || 'false';
}

/**
 * SQL for text that reads as `value` and keeps the sign with which `raw` was written, in a program's conventions. Null where
 * the value alone does that.
 */
export function withNotationSql(plan: ColumnPlan, raw: string, value: string, { decimalMark }: Conventions): string {
  const text = asciiDigitsSql(trimmedSql(raw));
  const digits = plainNumberSql(withoutUnitSql(text), decimalMark, 'none');
  const written = isNumberType(plan.type)
    ? `${digits} || regexp_extract(${text}, ${literal(`${CURRENCY}|%`)})`
    : `${value}::varchar || 'Z'`;
  return `case when ${value} is not null and (${plan.unit === '%' || isMarkedSql(plan, raw)}) then ${written} end`;
}

/** The first place where a batch has a column in some notation. */
export interface Sighting {
  column: string;
  notation: string;
  isBare: boolean;
  advice: string;
  batch: number;
  line: number;
}

/** A query that gives a `Sighting` for each readable value in `relation`, in each respect. Undefined if no column has any. */
export function sightingsSql(columns: FileColumn[], conventions: Conventions, relation: string): string | undefined {
  const selects = columns.flatMap(({ plan, raw }) => {
    const aspects = aspectsOf(plan, 'raw').map(
      ({ notation, bare = '', advice }) => `{notation: ${notation}, bare: '${bare}', advice: ${literal(advice)}}`,
    );
    if (aspects.length === 0) return [];
    return `select ${literal(plan.name)} as "column", batch, unnest(lines) as line, unnest(aspect) from (
      select batch, lines, unnest([${aspects.join(', ')}]) as aspect
      from (select _batch as batch, ${raw} as raw, list(_line) as lines from ${relation} group by all)
      where ${valueSql(plan, 'raw', conventions)} is not null) where aspect.notation is not null`;
  });
  return selects.join(' union all ') || undefined;
}

export async function firstSightings(session: Session, sightings: string | undefined): Promise<Sighting[]> {
  if (!sightings) return [];
  return session.all(
    `select "column", notation, notation = bare as "isBare", advice, batch, min(line) as line from (${sightings}) group by all order by line`,
  );
}

/** A sentence for each respect in which the sightings differ. `place` says where one is. */
export function mixesAmong<Seen extends Sighting>(sightings: Seen[], place: (sighting: Seen) => string): string[] {
  return [...groupBy(sightings, ({ advice }) => advice)].flatMap(([advice, alike]) => {
    const firsts = [...groupBy(alike, ({ notation }) => notation).values()].map((same) => same[0]!);
    const found = firsts.map((sighting) => `${sighting.notation} (${place(sighting)})`);
    return found.length > 1
      ? `${firsts[0]!.column} is ${found[0]}, but also ${found.slice(1).join(' and ')}. ${advice}`
      : [];
  });
}
