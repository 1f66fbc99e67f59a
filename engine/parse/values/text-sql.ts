import type { ColumnPlan } from '../../definition/source.js';
import { literal } from '../../platform/support/sql.js';

const SPACES = ' \t\r\n\u00A0\u202F\u200B\uFEFF';

export function trimmedSql(text: string): string {
  return `trim(${text}, ${literal(SPACES)})`;
}

/** Full-width, Arabic and Persian digits, and full-width signs, as their ASCII equals. */
export function asciiDigitsSql(text: string): string {
  const from = '０１２３４５６７８９٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹．，－＋％：／（）\u3000';
  return `trim(translate(${text}, '${from}', '${'0123456789'.repeat(3)}.,-+%:/() '))`;
}

/** Lets `body` use the value of `sql` many times, as `name`, while it is computed once and only where it is needed. */
export function letSql(name: string, sql: string, body: string): string {
  return `list_transform([${sql}], lambda ${name}: ${body})[1]`;
}

/** Whether trimmed text is blank or one of the column's words for "no value". */
export function isMissingSql(column: ColumnPlan, trimmed: string): string {
  // Not `in`: DuckDB turns a long list into a join, which it then runs for every row.
  return `list_contains([${['', ...column.missing].map(literal).join(', ')}], ${trimmed})`;
}

/** Text without stray spaces, with one spelling for accents and line breaks. Clean values skip the slow functions. */
export function normalizedTextSql(raw: string, trims = true): string {
  const withLineFeeds = (text: string): string =>
    `replace(replace(${text}, chr(13) || chr(10), chr(10)), chr(13), chr(10))`;
  if (!trims) return `nfc_normalize(${withLineFeeds(raw)})`;
  const isTidy = [
    `${raw} between '!' and '~'`,
    `not contains(${raw}, chr(13))`,
    ...[...SPACES.replace('\r', '')].map((space) => `not suffix(${raw}, ${literal(space)})`),
  ].join(' and ');
  return `nfc_normalize(case when ${isTidy} then ${raw} else ${withLineFeeds(trimmedSql(raw))} end)`;
}

/** The value of a text column, from its normalized text. */
export function textValueSql(column: ColumnPlan, normalized: string): string {
  const longestWord = Math.max(0, ...column.missing.map((word) => Buffer.byteLength(word)));
  const cases = [`when strlen(${normalized}) <= ${longestWord} and ${isMissingSql(column, normalized)} then null`];
  if (column.padTo) {
    // pandas writes a code as 1001.0 once its column has a gap.
    const digits = `split_part(${normalized}, '.', 1)`;
    cases.push(
      `when (strlen(${normalized}) < ${column.padTo} or suffix(${normalized}, '.0')) and regexp_full_match(${normalized}, '\\d+(\\.0)?')
       then repeat('0', ${column.padTo} - strlen(${digits})) || ${digits}`,
    );
  }
  return `case ${cases.join(' ')} else ${normalized} end`;
}
