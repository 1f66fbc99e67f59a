import { literal } from '../support/sql.js';
import { letSql } from './text-sql.js';
import type { DecimalMark } from './types.js';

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

/** Moves the decimal point of a plain number by its exponent, since arithmetic on a double would not be exact. */
function hundredthSql(plain: string): string {
  return `case when not contains(lower(${plain}), 'e') then ${plain} || 'e-2' end`;
}

function bareNumberSql(trimmed: string, mark: DecimalMark): string {
  const [from, to] = mark === '.' ? [`−,${SPACE_LIKE}`, '-'] : [`−,.${SPACE_LIKE}`, '-.'];
  return `case when regexp_full_match(${trimmed}, ${literal(numberPattern(mark))})
    then if(suffix(${trimmed}, ')') or suffix(${trimmed}, '-'), '-', '')
      || translate(rtrim(${trimmed}, '-'), ${literal(`${from}()`)}, ${literal(to)}) end`;
}

/** The number as a program would write it, or null. With `takesUnits`, $5 is 5 and 5% is 5e-2. */
export function plainNumberSql(trimmed: string, mark: DecimalMark, takesUnits: boolean): string {
  if (!takesUnits) return bareNumberSql(trimmed, mark);
  const bare = letSql('_b', withoutUnitSql(trimmed), bareNumberSql('_b', mark));
  return letSql('_u', bare, `if(contains(${trimmed}, '%'), ${hundredthSql('_u')}, _u)`);
}

export function numberSql(plain: string): string {
  return letSql('_n', `try_cast(${plain} as double)`, 'case when isfinite(_n) then _n end');
}

/** A whole number, also as 217124.0 or 2.3E+07. Never one that had to be rounded. */
export function integerSql(plain: string): string {
  const double = 'try_cast(_n as double)';
  return letSql(
    '_n',
    plain,
    `case
      when regexp_full_match(_n, '[-+]?\\d+(\\.0*)?') then try_cast(split_part(_n, '.', 1) as bigint)
      when contains(lower(_n), 'e') and ${double} = floor(${double}) and abs(${double}) <= ${Number.MAX_SAFE_INTEGER}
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
