import type { ColumnPlan, DateOrder } from '../definition/source.js';
import { literal } from '../support/sql.js';
import { letSql } from './text-sql.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
/** Two-digit years from this one on are in the 1900s, as in POSIX. */
const FIRST_YEAR_OF_LAST_CENTURY = 69;

const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?';
const ORDINAL = '(?:st|nd|rd|th)?';
const DAY = `(\\d{1,4}|[a-z]+)${ORDINAL}[-/. ]+(\\d{1,2}|[a-z]+)${ORDINAL}[-/., ]+(\\d{1,4})`;
const CLOCK = '(\\d{1,2}):(\\d\\d)(?::(\\d\\d)(?:[.,](\\d+))?)?[ \u00A0\u202F]*(?:([ap])\\.?m\\.?)?';
const ZONE = ' *(?:z|utc|gmt)?(?:([-+])([01]\\d)(?::?([0-5]\\d))?)?';
const MOMENT = `^${WEEKDAY}${DAY}(?:(?:t|,? +(?:at )?)${CLOCK}${ZONE})?$`;
const PARTS = ['a', 'b', 'c', 'hour', 'minute', 'second', 'fraction', 'half', 'sign', 'zone_hour', 'zone_minute'];

/** Matches the start of a date such as 01/02/2024, and captures its three numbers. */
export const NUMERIC_DATE = `^${WEEKDAY}(\\d{1,2})[-/. ]+(\\d{1,2})[-/. ]+(\\d{4}|\\d\\d)(?:$|[t, ])`;

function part(name: string): string {
  return `_p['${name}']`;
}

function whole(name: string): string {
  return `coalesce(try_cast(${part(name)} as integer), 0)`;
}

function isoDaySql(order: DateOrder | undefined): string {
  const [a, b, c] = [part('a'), part('b'), part('c')];
  const month = (text: string): string =>
    `case when ${text} < 'a' then ${text} when strlen(${text}) >= 3 and contains(' ${MONTHS.join(' ')}', ' ' || ${text})
     then list_position([${MONTHS.map((name) => literal(name.slice(0, 3))).join(', ')}], ${text}[:3])::varchar end`;
  const year = `case strlen(${c}) when 4 then ${c}
    when 2 then if(${c} < '${FIRST_YEAR_OF_LAST_CENTURY}', '20', '19') || ${c} end`;
  const monthFirst = order === 'month-first' ? `${b} < 'a'` : `${a} >= 'a'`;
  const dayFirst = order === 'day-first' ? 'true' : `${b} >= 'a'`;
  return `case
    when strlen(${a}) = 4 and ${a} < 'a' then ${a} || '-' || ${month(b)} || '-' || ${c}
    when ${monthFirst} then ${year} || '-' || ${month(a)} || '-' || ${b}
    when ${dayFirst} then ${year} || '-' || ${month(b)} || '-' || ${a}
  end`;
}

/** Any date or time that we accept, from trimmed text. Without an `order`, 01/02/2024 is null. */
export function momentSql(trimmed: string, order: DateOrder | undefined, offset: ColumnPlan['offset']): string {
  const text = `regexp_replace(lower(${trimmed}), '^([12]\\d{3})(\\d\\d)(\\d\\d)($|[t ])', '\\1-\\2-\\3\\4')`;
  const hour = `case when ${part('half')} = '' then ${whole('hour')}
    when ${whole('hour')} <= 12 then ${whole('hour')} % 12 + if(${part('half')} = 'p', 12, 0) end`;
  const clock = `${hour} || ':' || ${whole('minute')} || ':' || ${whole('second')} || '.' || ${part('fraction')} || '0'`;
  const local = `try_cast(${isoDaySql(order)} || ' ' || ${clock} as timestamp)`;
  const shift = `to_minutes(if(${part('sign')} = '-', -1, 1) * (${whole('zone_hour')} * 60 + ${whole('zone_minute')}))`;
  return letSql(
    '_p',
    `regexp_extract(${text}, ${literal(MOMENT)}, [${PARTS.map(literal).join(', ')}])`,
    offset === 'utc' ? `${local} - ${shift}` : local,
  );
}

/** A cheap reading of the forms that spreadsheets write most. It takes 21 for a year, so its result needs a check. */
export function spreadsheetMomentSql(raw: string, order: DateOrder): string {
  const days = order === 'day-first' ? ['%d/%m/%Y', '%d-%m-%Y', '%d.%m.%Y'] : ['%m/%d/%Y'];
  const formats = days.flatMap((day) => [`${day} %H:%M`, day, `${day} %H:%M:%S`]);
  return `try_strptime(${raw}, [${formats.map(literal).join(', ')}])`;
}
