import { literal } from '../../platform/support/sql.js';
import { letSql } from './text-sql.js';

const CLOCK = '^(\\d{1,2})(?:[:h]([0-5]\\d)(?::([0-5]\\d)(?:[.,](\\d+))?)?)?[ \u00A0\u202F]*(?:([ap])\\.?m\\.?)?$';

const AMOUNT = '(\\d{1,9}(?:[.,]\\d{1,9})?)';
const unit = (words: string): string => `(?:${AMOUNT} *(?:${words}),? *)?`;
/** 26:15, 26:15:30.5, 1 day 02:15:00, 26 h 15 min, or ISO's P1DT2H15M once its P and T are gone. */
const DURATION =
  `^${unit('days?|d')}(?:(\\d{1,7}):([0-5]\\d)(?::([0-5]\\d(?:[.,]\\d{1,9})?))?|` +
  `${unit('hours?|hrs?|h')}${unit('minutes?|mins?|m')}${unit('seconds?|secs?|s')})$`;
const SECONDS_IN = { days: 86_400, hh: 3600, mm: 60, ss: 1, hours: 3600, minutes: 60, seconds: 1 };

/** A time of day such as 9:15, 21:15:30.5 or 9 PM, from trimmed text. */
export function timeSql(trimmed: string): string {
  const hour = `try_cast(_t.hour as integer)`;
  return letSql(
    '_t',
    `regexp_extract(lower(${trimmed}), ${literal(CLOCK)}, ['hour', 'minute', 'second', 'fraction', 'half'])`,
    `try_cast(case
       when _t.half <> '' then if(${hour} <= 12, ${hour} % 12 + if(_t.half = 'p', 12, 0), null)
       when _t.minute <> '' then ${hour}
     end || ':' || lpad(_t.minute, 2, '0') || ':' || lpad(_t.second, 2, '0') || '.' || _t.fraction || '0' as time)`,
  );
}

/** The exact seconds of a duration, from trimmed text. Months and years have no fixed length, so they give null. */
function secondsSql(trimmed: string): string {
  const parts = Object.keys(SECONDS_IN);
  const terms = Object.entries(SECONDS_IN).map(
    ([part, seconds]) =>
      `coalesce(try_cast(replace(_d.${part}, ',', '.') as decimal(18, 9)), 0)::decimal(28, 9) * ${seconds}`,
  );
  const withoutIsoMarks = `regexp_replace(lower(${trimmed}), '^p([\\d.,]+d)?(?:t|$)', '\\1')`;
  return letSql(
    '_d',
    `regexp_extract(${withoutIsoMarks}, ${literal(DURATION)}, [${parts.map(literal).join(', ')}])`,
    `case when ${parts.map((part) => `_d.${part}`).join(' || ')} <> '' then ${terms.join(' + ')} end`,
  );
}

const unsignedSql = (trimmed: string): string => `regexp_replace(${trimmed}, '^-', '')`;

/** A duration to the microsecond, from trimmed text. */
export function durationSql(trimmed: string): string {
  const microseconds = `try_cast(round(${secondsSql(unsignedSql(trimmed))} * 1000000) as bigint)`;
  return `to_microseconds(if(starts_with(${trimmed}, '-'), -1, 1) * ${microseconds})`;
}

export function isDurationRoundedSql(trimmed: string): string {
  return `${secondsSql(unsignedSql(trimmed))} * 1000000 % 1 <> 0`;
}
