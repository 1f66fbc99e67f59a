import type { Json } from '@duckdb/node-api';

/** Text that a spreadsheet would run as a formula, in a form that both JavaScript and DuckDB read. */
export const FORMULA_START = '^[=+\\-@\\t\\r]';
const formulaStart = new RegExp(FORMULA_START);

function csvField(value: Json): string {
  if (value === null) return '';
  let text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  if (typeof value === 'string' && formulaStart.test(text) && !/^-\d+(\.\d+)?$/.test(text)) text = `'${text}`;
  return text === '' || /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One line of CSV that is safe to open in a spreadsheet: a would-be formula gets a leading apostrophe. */
export function csvLine(values: readonly Json[]): string {
  return `${values.map(csvField).join(',')}\n`;
}
