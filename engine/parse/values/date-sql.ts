import { TWO_DIGIT_YEARS_FROM, type ColumnPlan, type DateOrder, type Epoch } from '../../definition/source.js';
import { literal } from '../../platform/support/sql.js';
import { letSql } from './text-sql.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');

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

function fullYearSql(twoDigits: string, { twoDigitYearsFrom: first = TWO_DIGIT_YEARS_FROM }: ColumnPlan): string {
  return `(${first} + (try_cast(${twoDigits} as integer) + ${100 - (first % 100)}) % 100)::varchar`;
}

function isoDaySql(column: ColumnPlan, order: DateOrder | undefined): string {
  const [a, b, c] = [part('a'), part('b'), part('c')];
  const year = `case strlen(${c}) when 4 then ${c} when 2 then ${fullYearSql(c, column)} end`;
  const monthFirst = order === 'month-first' ? `${b} < 'a'` : `${a} >= 'a'`;
  const dayFirst = order === 'day-first' ? 'true' : `${b} >= 'a'`;
  return `case
    when strlen(${a}) = 4 and ${a} < 'a' then ${a} || '-' || ${monthNumberSql(b)} || '-' || ${c}
    when ${monthFirst} then ${year} || '-' || ${monthNumberSql(a)} || '-' || ${b}
    when ${dayFirst} then ${year} || '-' || ${monthNumberSql(b)} || '-' || ${a}
  end`;
}

/** Any date or time that we accept, from trimmed text. Without an `order`, 01/02/2024 is null. */
export function momentSql(column: ColumnPlan, trimmed: string, order: DateOrder | undefined): string {
  const text = `regexp_replace(lower(${trimmed}), '^([12]\\d{3})(\\d\\d)(\\d\\d)($|[t ])', '\\1-\\2-\\3\\4')`;
  const hour = `case when ${part('half')} = '' then ${whole('hour')}
    when ${whole('hour')} <= 12 then ${whole('hour')} % 12 + if(${part('half')} = 'p', 12, 0) end`;
  const clock = `${hour} || ':' || ${whole('minute')} || ':' || ${whole('second')} || '.' || ${part('fraction')} || '0'`;
  const local = `try_cast(${isoDaySql(column, order)} || ' ' || ${clock} as timestamp)`;
  const shift = `to_minutes(if(${part('sign')} = '-', -1, 1) * (${whole('zone_hour')} * 60 + ${whole('zone_minute')}))`;
  return letSql(
    '_p',
    `regexp_extract(${text}, ${literal(MOMENT)}, [${PARTS.map(literal).join(', ')}])`,
    column.offset === 'drop' ? local : `${local} - ${shift}`,
  );
}

/** A cheap reading of the forms that spreadsheets write most. It takes 21 for a year, so its result needs a check. */
export function spreadsheetMomentSql(raw: string, order: DateOrder): string {
  const days = order === 'day-first' ? ['%d/%m/%Y', '%d-%m-%Y', '%d.%m.%Y'] : ['%m/%d/%Y'];
  const formats = days.flatMap((day) => [`${day} %H:%M`, day, `${day} %H:%M:%S`]);
  return `try_strptime(${raw}, [${formats.map(literal).join(', ')}])`;
}

/** The numbers that are likely to be of each kind: the days from 1927 to 2119, and times from 1973 to 2033. */
export const LIKELY_EPOCHS = {
  spreadsheet: '[1-7]\\d{4}(?:[.,]\\d+)?',
  seconds: '(?:[1-9]\\d{8}|1\\d{9})(?:\\.\\d+)?',
  ms: '1\\d{12}',
  us: '1\\d{15}',
} satisfies Partial<Record<Epoch, string>>;

/** A month or a quarter, in lower case. */
const PERIOD =
  '\\d{4}[-/_ ]?(?:[mq]?\\d\\d?|[a-z]{3,9})|(?:q\\d[-/_ ]?|(?:\\d\\d?|[a-z]{3,9}\\.?)[-/_ ])\\d{4}|[a-z]{3,9}-\\d\\d';

/** Writes 2024年1月5日, 20240105093000 and 2024-01-05Z in forms that `momentSql` reads. */
export function westernDateSql({ type }: ColumnPlan, text: string): string {
  const dashed = `regexp_replace(${text}, '^(\\d{4}) ?[年년] ?(\\d\\d?) ?[月월](?: ?(\\d\\d?) ?[日일])? ?', '\\1-\\2-\\3 ')`;
  // In a timestamp, 2024-01-05-10:30 could as well be half past ten.
  const zone = type === 'date' ? 'Z|[-+]\\d\\d:\\d\\d' : 'Z';
  const timed = `regexp_replace(${dashed}, '^(\\d{4}-\\d\\d-\\d\\d)(${zone})$', '\\1 00:00\\2')`;
  return `rtrim(regexp_replace(${timed}, '^([12]\\d{7})T?(\\d\\d)(\\d\\d)(\\d\\d)(Z?)$', '\\1 \\2:\\3:\\4\\5'), '- ')`;
}

/** The day number of 1970-01-01 in a spreadsheet. */
export const SPREADSHEET_1970 = 25_569;

/** The moment that a plain number stands for. Days are fractions of a double, and so are good to the millisecond only. */
export function epochSql(plain: string, epoch: Epoch): string {
  if (epoch === 'auto') {
    const cases = Object.entries(LIKELY_EPOCHS).map(
      ([kind, pattern]) =>
        `when regexp_full_match(${plain}, '${pattern}') then ${epochSql(`replace(${plain}, ',', '.')`, kind as Epoch)}`,
    );
    return `case ${cases.join(' ')} end`;
  }
  const inDays = (days: string): string => `((${days}) * 86400000)::bigint * 1000`;
  // Excel counts a 29 February 1900, which never was, as day 60.
  const spreadsheet = inDays(
    `_c - case when _c >= 61 then ${SPREADSHEET_1970} when _c >= 1 and _c < 60 then ${SPREADSHEET_1970 - 1} end`,
  );
  const microseconds = { days: inDays('_c'), spreadsheet, seconds: '_c * 1000000', ms: '_c * 1000', us: '_c' }[epoch];
  const moment = letSql(
    '_c',
    `try_cast(${plain} as decimal(30, 12))`,
    `try(make_timestamp((${microseconds})::bigint))`,
  );
  return letSql('_e', moment, 'case when year(_e) between 1 and 9999 then _e end');
}

/** The first day of a month or a quarter: 2024-01, 2024M01, Jan 2024, Jan-24, 01/2024, 2024-Q1 or Q1 2024. */
export function periodStartSql(column: ColumnPlan, trimmed: string): string {
  const yearFirst = `regexp_replace(lower(${trimmed}), '^(q\\d|\\d\\d?|[a-z]{3,9})\\.?[-/_ ]?(\\d{4})$', '\\2-\\1')`;
  const year = `coalesce(${fullYearSql(`right(${trimmed}, 2)`, column)}, '')`;
  const text = `regexp_replace(${yearFirst}, '^([a-z]{3,9})-(\\d\\d)$', ${year} || '-\\1')`;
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
