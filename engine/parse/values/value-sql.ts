import { scaleOf, type ColumnPlan } from '../../definition/source.js';
import { literal } from '../../platform/support/sql.js';
import { epochSql, momentSql, periodStartSql, spreadsheetMomentSql, westernDateSql } from './date-sql.js';
import {
  decimalSql,
  hasLostDigitsSql,
  integerSql,
  numberSql,
  placesSql,
  plainNumberSql,
  shortDecimalSql,
} from './number-sql.js';
import { asciiDigitsSql, isMissingSql, letSql, normalizedTextSql, textValueSql, trimmedSql } from './text-sql.js';
import { durationSql, isDurationRoundedSql, timeSql } from './time-sql.js';
import type { ParseSettings } from '../types.js';

/** The decisions that are made once for a whole file. */
export type Conventions = Pick<ParseSettings, 'decimalMark' | 'dateOrder'> &
  Partial<Pick<ParseSettings, 'version' | 'hasInfinity'>>;

// Spreadsheets write booleans in the language of their menus.
const TRUE_WORDS = ['true', 't', 'yes', 'y', '1', '1.0', 'vrai', 'wahr', 'verdadero', 'verdadeiro', 'vero', 'waar'];
const FALSE_WORDS = ['false', 'f', 'no', 'n', '0', '0.0', 'faux', 'falsch', 'falso', 'onwaar'];

const hasIsoOffsetSql = (raw: string): string =>
  `regexp_matches(${raw}, '\\d:\\d\\d(\\.\\d+)?[-+](0\\d|1[0-4]):[0-5]\\d$')`;

/**
 * A value is read in two steps. This is the first: a cheap cast that is right for clean text, but too lenient to be
 * trusted without `isSureSql`.
 */
export function guessSql(column: ColumnPlan, raw: string, { decimalMark, dateOrder }: Conventions): string {
  switch (column.type) {
    case 'text':
      return normalizedTextSql(raw, column.trim);
    case 'integer':
      return `try_cast(${raw} as bigint)`;
    case 'number':
      return decimalMark === '.'
        ? `try_cast(${raw} as double)`
        : `case when not contains(${raw}, '.') then try_cast(replace(${raw}, ',', '.') as double) end`;
    case 'decimal':
      return shortDecimalSql(decimalMark === '.' ? raw : `replace(${raw}, ',', '.')`, scaleOf(column));
    case 'time':
      return `try_cast(${raw} as time)`;
    case 'duration':
      return 'null::interval';
    case 'boolean':
      return `try_cast(${raw} as boolean)`;
    case 'date':
    case 'timestamp': {
      const cast = `try_cast(${raw} as timestamp)`;
      const clock = dateOrder ? `coalesce(${spreadsheetMomentSql(raw, dateOrder)}, ${cast})` : cast;
      // The cast drops an offset.
      const minutes = `${raw}[-6:-4]::integer * 60 + (${raw}[-6] || ${raw}[-2:])::integer`;
      return column.offset === 'drop' ? clock : `${clock} - to_minutes(if(${hasIsoOffsetSql(raw)}, ${minutes}, 0))`;
    }
  }
}

/** Whether a guess stands. DuckDB's casts also take 1.5 as an integer, inf, 1_000, 0x10, epoch and the year 21. */
export function isSureSql(column: ColumnPlan, raw: string, guess: string, { decimalMark }: Conventions): string {
  if (column.unit === '%') return 'false';
  switch (column.type) {
    case 'text':
      return 'true';
    case 'integer':
      return `${guess}::varchar = ${raw}`;
    case 'number':
      return `isfinite(${guess}) and not contains(${raw}, '_') and not prefix(${raw}, '+')`;
    case 'decimal':
      return `${guess} is not null and regexp_full_match(${raw}, '-?\\d+([${decimalMark}]\\d{0,${scaleOf(column)}})?')`;
    case 'time':
      return `${guess} is not null and regexp_full_match(${raw}, '\\d\\d?:\\d\\d(:\\d\\d)?')`;
    case 'duration':
    case 'boolean':
      return `${guess} is not null`;
    case 'date':
    case 'timestamp': {
      const inRange = `${guess} between timestamp '1000-01-01' and timestamp '9999-12-31' and ${guess} <> 'epoch'`;
      const isApplied = `${hasIsoOffsetSql(raw)} or not regexp_matches(${raw}, ':.*[-+][0:]*[1-9]')`;
      return column.offset === 'drop' ? inRange : `${inRange} and (${isApplied})`;
    }
  }
}

function booleanSql(trimmed: string): string {
  const isAmong = (words: string[]): string => `list_contains([${words.map(literal).join(', ')}], lower(${trimmed}))`;
  return `case when ${isAmong(TRUE_WORDS)} then true when ${isAmong(FALSE_WORDS)} then false end`;
}

function anyMomentSql(column: ColumnPlan, text: string, { dateOrder, decimalMark, version }: Conventions): string {
  const { type, epoch } = column;
  if (version === 1) return momentSql(column, text, dateOrder);
  const forms = [momentSql(column, '_w', dateOrder)];
  if (epoch === 'auto') forms.push(epochSql('_w', epoch));
  if (type === 'date') forms.push(periodStartSql(column, '_w'));
  const written = letSql('_w', westernDateSql(column, text), `coalesce(${forms.join(', ')})`);
  if (!epoch || epoch === 'auto') return written;
  // With an epoch, even 20240131 is a count.
  return letSql(
    '_x',
    plainNumberSql(text, decimalMark, 'none'),
    `if(_x is null, ${written}, ${epochSql('_x', epoch)})`,
  );
}

function carefulSql(column: ColumnPlan, trimmed: string, conventions: Conventions): string {
  // Stored rows keep the values that they were given, so forms that were added since apply to later batches only.
  const hasNewForms = conventions.version !== 1 || column.type === 'decimal';
  const text = hasNewForms ? asciiDigitsSql(trimmed) : trimmed;
  const plain = (): string => plainNumberSql(text, conventions.decimalMark, hasNewForms ? column.unit : 'none');
  switch (column.type) {
    case 'text':
      return trimmed;
    case 'integer':
      return integerSql(plain());
    case 'number':
      return numberSql(plain());
    case 'decimal':
      return decimalSql(plain(), scaleOf(column));
    case 'boolean':
      return booleanSql(trimmed);
    case 'time':
      return timeSql(text);
    case 'duration':
      return durationSql(text);
    case 'date':
    case 'timestamp': {
      const moment = anyMomentSql(column, text, conventions);
      return conventions.hasInfinity
        ? `if(${trimmed} in ('infinity', '-infinity'), try_cast(${trimmed} as timestamp), ${moment})`
        : moment;
    }
  }
}

/** Whether a value had to be rounded or cut to fit its column. `parsed` is what `parsedSql` made of `raw`. */
export function isInexactSql(column: ColumnPlan, raw: string, parsed: string, conventions: Conventions): string {
  const text = asciiDigitsSql(trimmedSql(raw));
  switch (column.type) {
    case 'text':
      // Postgres cannot store it.
      return `contains(${raw}, chr(0))`;
    case 'integer':
    case 'boolean':
      return 'false';
    case 'number':
      return hasLostDigitsSql(text, parsed);
    case 'decimal': {
      const [mark, scale] = [conventions.decimalMark, scaleOf(column)];
      // Counting places is slow, and most values show at a glance that they fit.
      const fits = `[^\\pN.,．，]*[\\d ${mark === '.' ? ',' : '.'}]+([${mark}]\\d{0,${scale}})?[^\\pN%％]*`;
      return `case when ${parsed} is not null and (${column.unit === '%'} or not regexp_full_match(${raw}, '${fits}'))
        then ${placesSql(plainNumberSql(text, mark, column.unit))} > ${scale} end`;
    }
    case 'duration':
      return `case when ${parsed} is not null then ${isDurationRoundedSql(text)} end`;
    case 'date':
      return `${parsed} <> date_trunc('day', ${parsed})`;
    case 'time':
    case 'timestamp': {
      const places = { seconds: 6, ms: 3, us: 0 }[column.epoch as string];
      const counted = places === undefined ? '' : `|^[-\\d]+[${conventions.decimalMark}]\\d{${places}}0*[1-9]\\d*\\s*$`;
      return `${parsed} is not null and regexp_matches(${raw}, ':\\d\\d[.,]\\d{6}0*[1-9]${counted}')`;
    }
  }
}

/** Whether a word for "no value", such as -999, would pass for a value unless it is looked for first. */
export function hasLifelikeMissingWord({ type, missing }: ColumnPlan): boolean {
  return missing.some((word) => (type === 'boolean' ? /^(t|f|y|n|yes|no|true|false|\d)$/i : /\d/).test(word));
}

/** The second step: the guess where it stands, else a careful reading, else null. A date still has its time. */
export function parsedSql(column: ColumnPlan, raw: string, guess: string, conventions: Conventions): string {
  if (column.type === 'text') return column.isVerbatim ? raw : textValueSql(column, guess);
  const missing = `when ${isMissingSql(column, trimmedSql(raw))} then null`;
  const sure = `when ${isSureSql(column, raw, guess, conventions)} then ${guess}`;
  const cases = hasLifelikeMissingWord(column) ? [missing, sure] : [sure, missing];
  return `case when ${raw} is null then null ${cases.join(' ')}
    else ${carefulSql(column, trimmedSql(raw), conventions)} end`;
}

export const castSql = ({ type }: ColumnPlan, parsed: string): string =>
  type === 'date' ? `(${parsed})::date` : parsed;

/** Both steps, with the column's type. Ranges are not applied. */
export function valueSql(column: ColumnPlan, raw: string, conventions: Conventions, guess?: string): string {
  return castSql(column, parsedSql(column, raw, guess ?? `(${guessSql(column, raw, conventions)})`, conventions));
}

export function isOutOfRangeSql({ range }: ColumnPlan, value: string): string {
  return range ? `${value} not between '${range[0]}'::double and '${range[1]}'::double` : 'false';
}
