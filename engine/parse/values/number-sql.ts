import { literal } from '../../platform/support/sql.js';
import { letSql } from './text-sql.js';
import type { DecimalMark } from '../types.js';

const SPACE_LIKE = " \u00A0\u202F\u2009'’";
const CURRENCY_CODES =
  'USD EUR GBP CHF JPY CNY CAD AUD NZD INR BRL MXN SEK NOK DKK PLN CZK HUF ZAR RUB KRW SGD HKD TRY';
/** A currency sign, or the code or short name of a common currency. */
export const CURRENCY = `(?:US|AU|CA|NZ|HK|[ACRS])\\$|\\p{Sc}|${CURRENCY_CODES.replaceAll(' ', '|')}|kr\\.?|zł|Kč|円|元`;

/** Matches a number written with `mark`. Thousands must come in proper groups, so that 1,5 is never fifteen. */
export function numberPattern(mark: DecimalMark): string {
  const group = `[${mark === '.' ? ',' : '.'}${SPACE_LIKE}]`;
  const indian = mark === '.' ? '|[1-9]\\d?(,\\d\\d)+,\\d{3}' : '';
  const whole = `(\\d+|[1-9]\\d{0,2}(${group}\\d{3})+${indian})`;
  const size = `(${whole}([${mark}]\\d*)?|[${mark}]\\d+)`;
  // Accountants write a negative number as (5) or 5-.
  return `[-+−]?${size}([eE][-+]?\\d+)?|\\(${size}\\)|${size}-`;
}

/** Text without the one currency or percent sign that stands before or after its digits. */
export function withoutUnitSql(text: string): string {
  const gap = '[ \u00A0\u202F]*';
  const before = `^([-+−(]?)${gap}(?:${CURRENCY})${gap}`;
  const after = `([\\d.)-])${gap}(?:${CURRENCY}|%)([)-]?)$`;
  return `regexp_replace(${text}, ${literal(`${before}|${after}`)}, '\\1\\2\\3')`;
}

const CODES_BY_SIGN = { $: 'USD', US$: 'USD', '€': 'EUR', '£': 'GBP', '¥': 'JPY', 円: 'JPY', '₹': 'INR', zł: 'PLN' };

/** The currency that a text names, by its code where the sign has a usual one. Otherwise null. */
export function currencySql(text: string): string {
  const codes = Object.entries(CODES_BY_SIGN).map(([sign, code]) => `when '${sign}' then '${code}'`);
  const sign = `regexp_extract(${text}, ${literal(CURRENCY)})`;
  return letSql('_s', sign, `case _s when '' then null ${codes.join(' ')} else _s end`);
}

function bareNumberSql(trimmed: string, mark: DecimalMark): string {
  const [from, to] = mark === '.' ? [`−,${SPACE_LIKE}`, '-'] : [`−,.${SPACE_LIKE}`, '-.'];
  return `case when regexp_full_match(${trimmed}, ${literal(numberPattern(mark))})
    then if(suffix(${trimmed}, ')') or suffix(${trimmed}, '-'), '-', '')
      || translate(rtrim(${trimmed}, '-'), ${literal(`${from}()`)}, ${literal(to)}) end`;
}

/** The number as a program would write it, or null. $5 is 5 and 5% is 5e-2, where the `unit` allows; `none` allows neither. */
export function plainNumberSql(trimmed: string, mark: DecimalMark, unit = 'any'): string {
  if (unit === 'none') return bareNumberSql(trimmed, mark);
  const bare = letSql('_b', withoutUnitSql(trimmed), bareNumberSql('_b', mark));
  const isPercent = `contains(${trimmed}, '%')`;
  // An exponent moves the decimal point exactly, which arithmetic on a double would not.
  const hundredth = `case when not contains(lower(_u), 'e') then _u || 'e-2' end`;
  const currency = currencySql(trimmed);
  const isInUnit = `not ${isPercent} and coalesce(${currency} = coalesce(${currencySql(literal(unit))}, ''), true)`;
  if (unit === 'any') return letSql('_u', bare, `if(${isPercent}, ${hundredth}, _u)`);
  return letSql('_u', bare, unit === '%' ? `if(${currency} is null, ${hundredth}, null)` : `if(${isInUnit}, _u, null)`);
}

export function numberSql(plain: string): string {
  return letSql('_n', `try_cast(${plain} as double)`, 'case when isfinite(_n) then _n end');
}

/** Whether `double` has lost digits of the whole part of `text`, or all of them. A fraction is always its nearest double. */
export function hasLostDigitsSql(text: string, double: string): string {
  const digits = (number: string): string => `trim(regexp_replace(${number}, '[eE][-+]?\\d+|\\D', '', 'g'), '0')`;
  const printed = `printf('%.' || least(greatest(strlen(${digits(text)}) - 1, 0), 99) || 'e', ${double})`;
  return `case when abs(${double}) > ${Number.MAX_SAFE_INTEGER} then ${digits(text)} <> ${digits(printed)}
    when ${double} = 0 then regexp_matches(${text}, '^[^eE]*[1-9]') end`;
}

/** A whole number, also as 217124.0 or 2.3E+07. Never one that had to be rounded. */
export function integerSql(plain: string): string {
  const double = 'try_cast(_n as double)';
  return letSql(
    '_n',
    plain,
    `case
      when regexp_full_match(_n, '[-+]?\\d+(\\.0*)?') then try_cast(split_part(_n, '.', 1) as bigint)
      when contains(lower(_n), 'e') and ${placesSql('_n')} <= 0 and abs(${double}) <= ${Number.MAX_SAFE_INTEGER}
        then try_cast(${double} as bigint)
    end`,
  );
}

/** DuckDB casts text to a decimal of 18 digits some 70 times faster than to one of 38. */
export function shortDecimalSql(text: string, scale: number): string {
  return `try_cast(${text} as decimal(18, ${scale}))::decimal(38, ${scale})`;
}

/** A decimal, rounded half away from zero to `scale` places. */
export function decimalSql(plain: string, scale: number): string {
  const long = `try_cast(_n as decimal(38, ${scale}))`;
  // DuckDB rounds by the first digit that it drops, even where an exponent puts zeros before that digit.
  const isTiny = `abs(try_cast(_n as double)) < 1e-${scale + 1}`;
  return letSql('_n', plain, `case when ${isTiny} then 0 else coalesce(${shortDecimalSql('_n', scale)}, ${long}) end`);
}

/** How many decimal places a plain number needs: 1 for 1.50, 3 for 12.5e-2. */
export function placesSql(plain: string): string {
  return letSql(
    '_p',
    `regexp_extract(lower(${plain}), '(\\d*)\\.?(\\d*)(?:e(.*))?$', ['whole', 'fraction', 'exponent'])`,
    `if(rtrim(_p.whole || _p.fraction, '0') = '', 0,
      strlen(rtrim(_p.whole || _p.fraction, '0')) - strlen(_p.whole) - coalesce(try_cast(_p.exponent as integer), 0))`,
  );
}
