import type { DuckDBDataChunk, DuckDBType } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import { duckdbBindings } from '../../../platform/duckdb/bindings.js';
import { duckdbApi } from '../../../platform/duckdb/api.js';

// Views of a chunk's memory are valid only while the chunk is referred to.

function vectorOf(chunk: DuckDBDataChunk, column: number): Vector {
  return duckdbBindings().data_chunk_get_vector(chunk.chunk, column);
}

function bytesOf(chunk: DuckDBDataChunk, column: number, width: number): Uint8Array {
  return duckdbBindings().vector_get_data(vectorOf(chunk, column), chunk.rowCount * width);
}

/** One bit a row, set where the value is not null; absent when no value is null. */
function validityOf(chunk: DuckDBDataChunk, column: number): Uint8Array | null {
  return duckdbBindings().vector_get_validity(vectorOf(chunk, column), Math.ceil(chunk.rowCount / 64) * 8);
}

/** A column of 64-bit integers, as the low and then the high half of each. */
export function halvesOf(chunk: DuckDBDataChunk, column: number): Int32Array {
  const bytes = bytesOf(chunk, column, 8);
  return new Int32Array(bytes.buffer, bytes.byteOffset, 2 * chunk.rowCount);
}

/** Copies a DOUBLE column, with NaN for null. */
export function readDoubles(
  chunk: DuckDBDataChunk,
  column: number,
  target: Float32Array | Float64Array,
  offset: number,
): void {
  const rows = chunk.rowCount;
  const bytes = bytesOf(chunk, column, 8);
  target.set(new Float64Array(bytes.buffer, bytes.byteOffset, rows), offset);
  const validity = validityOf(chunk, column);
  if (!validity) return;
  for (let first = 0; first < rows; first += 8) {
    for (let nulls = ~validity[first >> 3]! & 255; nulls !== 0; nulls &= nulls - 1) {
      const row = first + 31 - Math.clz32(nulls & -nulls);
      if (row < rows) target[offset + row] = NaN;
    }
  }
}

export function writeDoubles(chunk: DuckDBDataChunk, column: number, values: Float64Array<ArrayBuffer>): void {
  duckdbBindings().copy_data_to_vector(vectorOf(chunk, column), 0, values.buffer, values.byteOffset, values.byteLength);
}

const WIDTHS: Partial<Record<string, number>> = {
  BOOLEAN: 1,
  TINYINT: 1,
  SMALLINT: 2,
  INTEGER: 4,
  DATE: 4,
  BIGINT: 8,
  DOUBLE: 8,
  TIMESTAMP: 8,
  VARCHAR: 16,
};

const widthOf = ({ typeId }: DuckDBType): number | undefined => WIDTHS[duckdbApi().DuckDBTypeId[typeId]];

/** Whether `copyColumn` can copy this type. Any other has to travel as text. */
export function isCopyable(type: DuckDBType): boolean {
  return widthOf(type) !== undefined;
}

/** Copies a column's raw bytes. Long text stays in `source`, which must be kept until `target` has been appended. */
export function copyColumn(source: DuckDBDataChunk, target: DuckDBDataChunk, column: number, type: DuckDBType): void {
  const vector = vectorOf(target, column);
  const bytes = bytesOf(source, column, widthOf(type)!);
  duckdbBindings().copy_data_to_vector(vector, 0, bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length);
  const validity = validityOf(source, column);
  if (!validity) return;
  duckdbBindings().vector_ensure_validity_writable(vector);
  duckdbBindings().copy_data_to_vector_validity(
    vector,
    0,
    validity.buffer as ArrayBuffer,
    validity.byteOffset,
    validity.length,
  );
}
