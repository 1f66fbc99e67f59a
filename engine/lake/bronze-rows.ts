import type { SourcePlan } from '../definition/source.js';
import { typedRowsSql } from '../intake/typed-rows.js';
import type { Reading } from '../intake/types.js';
import { amongBatches, type LedgerEntry } from './ledger.js';
import { bronzeName, lakeTable } from './names.js';
import { recentRows, type SnapshotReader } from './recent-rows.js';

/** Batches whose files were read in the same way. */
interface Alike {
  reading: Reading;
  batches: number[];
  hasRows: boolean;
}

function byReading(entries: LedgerEntry[]): Alike[] {
  const groups = new Map<string, Alike>();
  for (const { reading, batch, rows_accepted: accepted } of entries) {
    const group = groups.get(reading) ?? { reading: JSON.parse(reading) as Reading, batches: [], hasRows: false };
    group.batches.push(batch);
    group.hasRows ||= accepted > 0;
    groups.set(reading, group);
  }
  return [...groups.values()];
}

const rowsOf = (relation: string, { batches }: Alike): string =>
  `(from ${relation} where ${amongBatches('_batch', batches)})`;

/** The bronze rows of `entries`, as one relation for each way in which their files were read. */
export function bronzeByReading(
  pipeline: string,
  source: string,
  entries: LedgerEntry[],
): { reading: Reading; rows: string }[] {
  const table = lakeTable(pipeline, bronzeName(source));
  return byReading(entries).map((group) => ({ reading: group.reading, rows: rowsOf(table, group) }));
}

/** The rows of at least one batch, typed as the source is defined now. */
export async function typedRows(reader: SnapshotReader, source: SourcePlan, entries: LedgerEntry[]): Promise<string> {
  const place = { schema: reader.plan.name, name: bronzeName(source.name) };
  const selects: string[] = [];
  for (const group of byReading(entries)) {
    const first = group.batches.reduce((a, b) => Math.min(a, b));
    // A batch without rows has no file, so only the table is sure to have its columns.
    const stored = group.hasRows
      ? await recentRows(reader, place, '_batch', first - 1)
      : lakeTable(place.schema, place.name);
    selects.push(`(${typedRowsSql(source, group.reading, rowsOf(stored, group))})`);
  }
  return `(${selects.join(' union all ')})`;
}
