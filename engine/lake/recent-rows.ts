import { addressOf } from '../platform/storage/storage.js';
import { filesAbove, type TableRef } from './store/catalog.js';
import { fileLiteral } from '../platform/support/sql.js';
import { lakeTable } from './names.js';
import type { StepContext } from './step-context.js';

/** Work in a transaction that reads `snapshot`. */
export interface SnapshotReader extends Pick<StepContext, 'store' | 'session' | 'plan' | 'overrides'> {
  snapshot: number;
}

/**
 * A relation that has at least the rows of a table whose whole-number `column` is above `bound`; the caller filters.
 * It names their files where it can: DuckLake would ask its catalog again in each statement, at 10 to 30 ms a time.
 * It does not show what the transaction itself has written, and lacks a column that none of the files has.
 */
export async function recentRows(
  { store, snapshot, overrides }: SnapshotReader,
  table: TableRef,
  column: string,
  bound: number,
): Promise<string> {
  // A trial must see what it has written and will never commit.
  if (overrides) return lakeTable(table.schema, table.name);
  const files = await filesAbove(store.database, table, column, bound, snapshot);
  if (files.length === 0 || !files.every(({ isReadable }) => isReadable)) return lakeTable(table.schema, table.name);
  const addresses = files.map(({ path }) => fileLiteral(addressOf(store.storage, `${table.schema}/${path}`)));
  return `read_parquet([${addresses.join(', ')}], union_by_name = true, hive_partitioning = false)`;
}
