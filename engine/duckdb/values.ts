import type { DuckDBValueConverter, Json } from '@duckdb/node-api';
import { duckdbApi } from './api.js';

const { DuckDBDecimalValue, DuckDBTypeId, JsonDuckDBValueConverter } = duckdbApi;

export type { Json };
export type Row = Record<string, Json>;

/** The one place where DuckDB values become JSON. An integer too large for a double becomes text, not a near miss. */
export const toJsonValue: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue) return value.toDouble();
  if (value !== null && type.typeId === DuckDBTypeId.INTERVAL) return String(value);
  return JsonDuckDBValueConverter(value, type, converter);
};
