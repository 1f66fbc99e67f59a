import type { Session } from '../platform/duckdb/session.js';
import type { ParseSettings } from '../parse/types.js';
import type { Queryable } from '../platform/postgres/database.js';
import { lakeTable, LEDGER } from './names.js';
import { recentRows, type SnapshotReader } from './recent-rows.js';

/** Only the rows of sample and active batches reach silver. A deferred one is out of use until an erasure has ended. */
type BatchState = 'sample' | 'active' | 'held' | 'withdrawn' | 'deferred';
export const IN_USE = `state in ('active', 'sample')`;
/** The batches whose content need not be read again. */
export const LOADED = `state in ('active', 'sample', 'deferred')`;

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
  /** A `ParseSettings`, as JSON. */
  reading: string;
  source_fingerprint: string;
  connector: string;
  /** See `BatchIdentity.origin`. Null where it was not recorded. */
  origin: string | null;
  /** See `StagedBatch.isLog`. */
  is_log: boolean;
  /** For a part of a snapshot in several files: the batch of its first part. */
  part_of: number | null;
}

export const LEDGER_COLUMNS = `batch bigint, position bigint, source varchar, file varchar, hash varchar, state varchar,
  situation_date date, rows_read bigint, rows_accepted bigint, rows_quarantined bigint, run_id varchar,
  merged_at timestamp, reading varchar, source_fingerprint varchar, connector varchar, origin varchar, is_log boolean,
  part_of bigint`;

export async function nextBatchNumber(database: Queryable): Promise<number> {
  return (await database.query<{ batch: number }>(`select nextval('headrace.batch_numbers') as batch`))[0]!.batch;
}

export function readLedger(session: Session, pipeline: string, condition = 'true'): Promise<LedgerEntry[]> {
  return session.all<LedgerEntry>(`from ${lakeTable(pipeline, LEDGER)} where ${condition} order by position`);
}

/** The entries in use that came after `position` and meet `condition`. */
export async function entriesAfter(
  reader: SnapshotReader,
  position: number,
  condition: string,
): Promise<LedgerEntry[]> {
  const recent = await recentRows(reader, { schema: reader.plan.name, name: LEDGER }, 'position', position);
  return reader.session.all<LedgerEntry>(
    `from ${recent} where position > ${position} and ${IN_USE} and ${condition} order by position`,
  );
}

/** The range lets DuckLake skip the files of other batches unread. */
export function amongBatches(column: string, batches: readonly (number | { batch: number })[]): string {
  const sorted = batches.map((each) => (typeof each === 'number' ? each : each.batch)).sort((a, b) => a - b);
  return sorted.length === 0
    ? 'false'
    : `${column} between ${sorted[0]} and ${sorted.at(-1)} and ${column} in (${sorted.join(', ')})`;
}

/** The order in which batches take effect: by logical date, then as they were loaded. */
export function inEffectOrder(entries: readonly LedgerEntry[]): LedgerEntry[] {
  return entries.toSorted((a, b) => a.situation_date.localeCompare(b.situation_date) || a.position - b.position);
}

export const mayDelete = ({ reading }: LedgerEntry): boolean =>
  (JSON.parse(reading) as ParseSettings).hasDeletions === true;
