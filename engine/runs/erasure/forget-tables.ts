import { basename } from 'node:path/posix';
import { internalSchema } from '../../lake/names.js';
import { EXPIRY_LEASE } from '../../lake/transaction.js';
import { withLease } from '../../platform/postgres/lease.js';
import { hasCatalog, neededFileNames } from '../../lake/store/catalog.js';
import type { Store } from '../../lake/store/store.js';
import { identifier } from '../../platform/support/sql.js';

/** Takes out of DuckLake's catalog all that it has on dropped tables: their files, and statistics that quote values. */
async function removeFromCatalog({ database }: Store, schemas: string[]): Promise<void> {
  await database.transaction(async (transaction) => {
    const dropped = await transaction.query<{ id: number }>(
      `select table_id as id from headrace_lake.ducklake_table
       where schema_id in (select schema_id from headrace_lake.ducklake_schema where schema_name = any($1))
       group by 1 having count(*) = count(end_snapshot)`,
      [schemas],
    );
    const ids = dropped.map(({ id }) => id);
    await transaction.query(
      `delete from headrace_lake.ducklake_name_mapping
       where mapping_id in (select mapping_id from headrace_lake.ducklake_column_mapping where table_id = any($1))`,
      [ids],
    );
    const parts = await transaction.query<{ name: string }>(
      `select table_name as name from information_schema.columns where table_schema = 'headrace_lake' and column_name = 'table_id'`,
    );
    for (const { name } of parts)
      await transaction.query(`delete from ${identifier('headrace_lake', name)} where table_id = any($1)`, [ids]);
  });
}

/**
 * Removes a pipeline's dropped lake tables from every snapshot, and deletes its files that no table needs. Gives their
 * number. Expiry cannot do this: snapshots belong to the whole lake, and other pipelines hold on to old ones.
 */
export async function forgetDroppedTables(store: Store, pipeline: string, signal?: AbortSignal): Promise<number> {
  const { database, storage } = store;
  const schemas = [pipeline, internalSchema(pipeline)];
  if (!(await hasCatalog(database))) return 0;
  // No write is under way while this lease is held, so a file that the catalog lacks will never be in it.
  return withLease(database, EXPIRY_LEASE, signal, async () => {
    await removeFromCatalog(store, schemas);
    const needed = await neededFileNames(database);
    const files = (await Promise.all(schemas.map((schema) => storage.list(schema)))).flat();
    const unneeded = files.filter(({ key }) => key.endsWith('.parquet') && !needed.has(basename(key)));
    for (const { key } of unneeded) await storage.remove(key);
    return unneeded.length;
  });
}
