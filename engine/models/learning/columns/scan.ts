import type { DuckDBDataChunk } from '@duckdb/node-api';
import { duckdbBindings } from '../../../platform/duckdb/bindings.js';
import type { Session } from '../../../platform/duckdb/session.js';
import { streamChunks } from '../../../platform/duckdb/stream.js';
import type { ColumnReader, FeatureColumn } from './readers.js';

const BATCH_ROWS = 32_768;

/** Rows as one array for each reader. */
export interface Batch {
  rows: number;
  columns: FeatureColumn[];
  /** Where the rows came from. Their first columns are the scan's `leading` expressions. */
  chunks: DuckDBDataChunk[];
}

export interface Scan {
  leading?: string[];
  readers: ColumnReader[];
  /** All that follows `from`. */
  from: string;
}

export async function* scanBatches(session: Session, { leading = [], readers, from }: Scan): AsyncGenerator<Batch> {
  const expressions = [...leading, ...readers.flatMap((reader) => reader.expressions)];
  const emptyBatch = (): Batch => ({
    rows: 0,
    columns: readers.map(({ isExact }) => new (isExact ? Float64Array : Float32Array)(BATCH_ROWS)),
    chunks: [],
  });
  const trimmed = (full: Batch): Batch => ({ ...full, columns: full.columns.map((all) => all.subarray(0, full.rows)) });

  let batch: Batch | undefined;
  for await (const chunk of streamChunks(session, `select ${expressions.join(', ')} from ${from}`)) {
    batch ??= emptyBatch();
    let column = leading.length;
    for (const [index, reader] of readers.entries()) {
      reader.read(chunk, column, batch.columns[index]!, batch.rows);
      column += reader.expressions.length;
    }
    batch.chunks.push(chunk);
    batch.rows += chunk.rowCount;
    if (batch.rows + duckdbBindings().vector_size() > BATCH_ROWS) {
      yield trimmed(batch);
      batch = undefined;
    }
  }
  if (batch) yield trimmed(batch);
}
