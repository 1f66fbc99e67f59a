import { literal } from '../support/sql.js';
import { letSql } from './text-sql.js';
import type { DecimalMark } from './types.js';

const SPACE_LIKE = " \u00A0\u202F\u2009'’";

/** Matches a number written with `mark`. Thousands must come in proper groups, so that 1,5 is never fifteen. */
export function numberPattern(mark: DecimalMark): string {
  const group = `[${mark === '.' ? ',' : '.'}${SPACE_LIKE}]`;
  const indian = mark === '.' ? '|[1-9]\\d?(,\\d\\d)+,\\d{3}' : '';
  const whole = `(\\d+|[1-9]\\d{0,2}(${group}\\d{3})+${indian})`;
  const size = `(${whole}([${mark}]\\d*)?|[${mark}]\\d+)`;
  // Accountants write a negative number as (5) or 5-.
  return `[-+−]?${size}([eE][-+]?\\d+)?|\\(${size}\\)|${size}-`;
}

/** The number as a program would write it, or null. */
function plainNumberSql(trimmed: string, mark: DecimalMark): string {
  const [from, to] = mark === '.' ? [`−,${SPACE_LIKE}`, '-'] : [`−,.${SPACE_LIKE}`, '-.'];
  return `case when regexp_full_match(${trimmed}, ${literal(numberPattern(mark))})
    then if(suffix(${trimmed}, ')') or suffix(${trimmed}, '-'), '-', '')
      || translate(rtrim(${trimmed}, '-'), ${literal(`${from}()`)}, ${literal(to)}) end`;
}

export function numberSql(trimmed: string, mark: DecimalMark): string {
  return letSql('_n', `try_cast(${plainNumberSql(trimmed, mark)} as double)`, 'case when isfinite(_n) then _n end');
}

/** A whole number, also as 217124.0 or 2.3E+07. Never one that had to be rounded. */
export function integerSql(trimmed: string, mark: DecimalMark): string {
  const double = 'try_cast(_n as double)';
  return letSql(
    '_n',
    plainNumberSql(trimmed, mark),
    `case
      when regexp_full_match(_n, '[-+]?\\d+(\\.0*)?') then try_cast(split_part(_n, '.', 1) as bigint)
      when contains(lower(_n), 'e') and ${double} = floor(${double}) and abs(${double}) <= ${Number.MAX_SAFE_INTEGER}
        then try_cast(${double} as bigint)
    end`,
  );
}
