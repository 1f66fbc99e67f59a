import type { SourcePlan } from '../definition/source.js';
import { typedRowsSql } from '../intake/typed-rows.js';
import type { Reading } from '../intake/types.js';
import type { Session } from '../support/duckdb.js';
import { bronzeName, lakeTable, LEDGER } from './names.js';

/** Only the rows of sample and active batches reach silver. */
export type BatchState = 'sample' | 'active' | 'held' | 'withdrawn';
export const IN_USE = `state in ('active', 'sample')`;

export interface LedgerEntry {
  batch: number;
  /** The order in which batches were committed. */
  position: number;
  source: string;
  file: string;
  hash: string;
  state: BatchState;
  situation_date: string;
  rows_read: number;
  rows_accepted: number;
  rows_quarantined: number;
  run_id: string;
  merged_at: string;
  /** A `Reading`, as JSON. */
  reading: string;
  source_fingerprint: string;
}

export function readLedger(session: Session, pipeline: string, condition = 'true'): Promise<LedgerEntry[]> {
  return session.all<LedgerEntry>(`from ${lakeTable(pipeline, LEDGER)} where ${condition} order by position`);
}

/** The bronze rows of `entries`, as one relation for each way in which their files were read. */
export function bronzeByReading(
  pipeline: string,
  source: string,
  entries: LedgerEntry[],
): { reading: Reading; rows: string }[] {
  const batches = new Map<string, number[]>();
  for (const { reading, batch } of entries) {
    if (!batches.has(reading)) batches.set(reading, []);
    batches.get(reading)?.push(batch);
  }
  return [...batches].map(([reading, numbers]) => ({
    reading: JSON.parse(reading) as Reading,
    rows: `(from ${lakeTable(pipeline, bronzeName(source))} where ${amongBatches('_batch', numbers)})`,
  }));
}

/** The range lets DuckLake skip the files of other batches unread. */
export function amongBatches(column: string, batches: number[]): string {
  const sorted = batches.toSorted((a, b) => a - b);
  return sorted.length === 0
    ? 'false'
    : `${column} between ${sorted[0]} and ${sorted.at(-1)} and ${column} in (${sorted.join(', ')})`;
}

/** The rows of at least one batch, typed as the source is defined now. */
export function typedRows(pipeline: string, source: SourcePlan, entries: LedgerEntry[]): string {
  const selects = bronzeByReading(pipeline, source.name, entries).map(
    ({ reading, rows }) => `(${typedRowsSql(source, reading, rows)})`,
  );
  return `(${selects.join(' union all ')})`;
}
