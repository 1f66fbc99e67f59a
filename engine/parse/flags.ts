import { literal } from '../platform/support/sql.js';

/** A figure or a placeholder, then a footnote flag: 2.5 p, : c, 17*, 4.1 (r) or 12[3]. */
const FLAGGED = literal('^(.*?[\\d:.%)]) *([a-zA-Z]{1,3}|\\*{1,3}|[†‡]|\\([a-zA-Z]\\)|\\[\\w{1,3}\\])\\s*$');

export function withoutFlagSql(raw: string): string {
  return `regexp_replace(${raw}, ${FLAGGED}, '\\1')`;
}

export function flagSql(raw: string): string {
  return `regexp_extract(${raw}, ${FLAGGED}, 2)`;
}
