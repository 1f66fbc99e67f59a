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

/** A month's digits, from those or from its English name in lower case. */
function monthNumberSql(text: string): string {
  return `case when ${text} < 'a' then ${text} when strlen(${text}) >= 3 and contains(' ${MONTHS.join(' ')}', ' ' || ${text})
     then list_position([${MONTHS.map((name) => literal(name.slice(0, 3))).join(', ')}], ${text}[:3])::varchar end`;
}

function isoDaySql(order: DateOrder | undefined): string {
  const [a, b, c] = [part('a'), part('b'), part('c')];
  const year = `case strlen(${c}) when 4 then ${c}
    when 2 then if(${c} < '${FIRST_YEAR_OF_LAST_CENTURY}', '20', '19') || ${c} end`;
  const monthFirst = order === 'month-first' ? `${b} < 'a'` : `${a} >= 'a'`;
  const dayFirst = order === 'day-first' ? 'true' : `${b} >= 'a'`;
  return `case
    when strlen(${a}) = 4 and ${a} < 'a' then ${a} || '-' || ${monthNumberSql(b)} || '-' || ${c}
    when ${monthFirst} then ${year} || '-' || ${monthNumberSql(a)} || '-' || ${b}
    when ${dayFirst} then ${year} || '-' || ${monthNumberSql(b)} || '-' || ${a}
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

/** Spreadsheets count days from 1900. Five digits reach from 1927 to 2119. */
const DAY_NUMBER = '[1-7]\\d{4}(?:[.,]\\d+)?';
/** Seconds, milliseconds or microseconds since 1970, from 1973 to 2033. Other lengths could be dates without separators. */
export const EPOCH = '(?:[1-9]\\d{8}|1\\d{9})(?:\\.\\d+)?|1\\d{12}|1\\d{15}';
/** A month or a quarter, in lower case. */
const PERIOD =
  '\\d{4}[-/_ ]?(?:[mq]?\\d\\d?|[a-z]{3,9})|(?:q\\d[-/_ ]?|(?:\\d\\d?|[a-z]{3,9}\\.?)[-/_ ])\\d{4}|[a-z]{3,9}-\\d\\d';

/** Writes East Asian dates, such as 2024年1月5日, and 20240105093000 in forms that `momentSql` reads. */
export function westernDateSql(text: string): string {
  const dashed = `regexp_replace(${text}, '^(\\d{4}) ?[年년] ?(\\d\\d?) ?[月월](?: ?(\\d\\d?) ?[日일])? ?', '\\1-\\2-\\3 ')`;
  return `rtrim(regexp_replace(${dashed}, '^([12]\\d{7})T?(\\d\\d)(\\d\\d)(\\d\\d)(Z?)$', '\\1 \\2:\\3:\\4\\5'), '- ')`;
}

/** A moment that is written as a count: of days in a spreadsheet, or of seconds or their fractions since 1970. */
export function countedMomentSql(trimmed: string): string {
  const count = `try_cast(replace(${trimmed}, ',', '.') as decimal(28, 12))`;
  const perUnit = `case strlen(split_part(${trimmed}, '.', 1)) when 16 then 1 when 13 then 1000 else 1000000 end`;
  return `case
    when regexp_full_match(${trimmed}, '${DAY_NUMBER}')
      then timestamp '1899-12-30' + to_milliseconds(try_cast(${count} * 86400000 as bigint))
    when regexp_full_match(${trimmed}, '${EPOCH}') then make_timestamp(try_cast(${count} * ${perUnit} as bigint))
  end`;
}

/** The first day of a month or a quarter: 2024-01, 2024M01, Jan 2024, Jan-24, 01/2024, 2024-Q1 or Q1 2024. */
export function periodStartSql(trimmed: string): string {
  const yearFirst = `regexp_replace(lower(${trimmed}), '^(q\\d|\\d\\d?|[a-z]{3,9})\\.?[-/_ ]?(\\d{4})$', '\\2-\\1')`;
  const century = `if(right(${trimmed}, 2) < '${FIRST_YEAR_OF_LAST_CENTURY}', '20', '19')`;
  const text = `regexp_replace(${yearFirst}, '^([a-z]{3,9})-(\\d\\d)$', ${century} || '\\2-\\1')`;
  const month = `case when prefix(_m.part, 'q') then (try_cast(_m.part[2:] as integer) * 3 - 2)::varchar
    else ${monthNumberSql(`regexp_replace(_m.part, '^m(\\d)', '\\1')`)} end`;
  const start = letSql(
    '_m',
    `regexp_extract(${text}, '^([12]\\d{3})[-/_ ]?(.+)$', ['year', 'part'])`,
    `try_cast(_m.year || '-' || ${month} || '-01' as timestamp)`,
  );
  // Bare digits, such as 202401, could as well be a day with a two-digit year.
  return `case when regexp_full_match(lower(${trimmed}), '${PERIOD}') and regexp_matches(${trimmed}, '\\D') then ${start} end`;
}
