import type { DuckDBValueConverter, Json } from '@duckdb/node-api';
import { duckdbApi } from './api.js';

export type { Json };
export type Row = Record<string, Json>;

/** The digits of a number from its first to its last that is not zero: `105` for -0.01050 and for 1.05e3. */
export function significantDigits(text: string): string {
  return text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

/** A number's text as a JSON number if a double prints the same digits, and otherwise unchanged. */
function exactNumber(text: string): number | string {
  const number = Number(text);
  return Number.isFinite(number) && significantDigits(String(number)) === significantDigits(text) ? number : text;
}

/** The one place where DuckDB values become JSON. A number that a double would alter becomes text. */
export const toJsonValue: DuckDBValueConverter<Json> = (value, type, converter) => {
  const { DuckDBDecimalValue, DuckDBTypeId, JsonDuckDBValueConverter } = duckdbApi();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue) return exactNumber(String(value));
  if (value !== null && type.typeId === DuckDBTypeId.INTERVAL) return String(value);
  return JsonDuckDBValueConverter(value, type, converter);
};

/** For output that is text anyway: like `toJsonValue`, but a decimal keeps all its places, as in 10.50. */
export const toPrintedValue: DuckDBValueConverter<Json> = (value, type) =>
  value instanceof duckdbApi().DuckDBDecimalValue ? String(value) : toJsonValue(value, type, toJsonValue);
