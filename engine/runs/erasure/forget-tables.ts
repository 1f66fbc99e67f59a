import { basename } from 'node:path/posix';
import { namesOf } from '../../definition/lookup.js';
import { internalSchema, LEDGER } from '../../lake/names.js';
import type { StepContext } from '../../lake/step-context.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { EXPIRY_LEASE } from '../../lake/transaction.js';
import { withLease } from '../../platform/postgres/lease.js';
import { hasCatalog, neededFileNames } from '../../lake/store/catalog.js';
import type { Store } from '../../lake/store/store.js';
import { identifier } from '../../platform/support/sql.js';

const NOTICE_MS = 1000;

/** Takes out of DuckLake's catalog all that it has on dropped tables: their files, and statistics that quote values. */
async function removeFromCatalog({ database }: Store, schemas: string[], only?: string[]): Promise<void> {
  await database.transaction(async (transaction) => {
    const dropped = await transaction.query<{ id: number }>(
      `select table_id as id from headrace_lake.ducklake_table t join headrace_lake.ducklake_schema using (schema_id)
       where schema_name = any($1) group by 1
       having count(*) = count(t.end_snapshot) and ($2::text[] is null or bool_or(schema_name || '.' || table_name = any($2)))`,
      [schemas, only],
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

/** The tables that the pipeline has had under any definition, and its ledger. */
export async function ownersOf(database: Queryable, pipeline: string): Promise<string[]> {
  const tables = await database.query<{ name: string }>(
    `select distinct t ->> 'name' as name from headrace.plans, json_array_elements(plan -> 'tables') t where pipeline = $1`,
    [pipeline],
  );
  return [LEDGER, ...namesOf(tables)];
}

/** Runs `work` while nothing writes the pipeline's tables, expires snapshots or backs up. Other pipelines go on. */
export async function withPipelineAlone<T>(
  { store, session, log }: Pick<StepContext, 'store' | 'session' | 'log'>,
  pipeline: string,
  work: () => Promise<T>,
): Promise<T> {
  const leases = (await ownersOf(store.database, pipeline)).map((owner) => `${pipeline}.${owner}`);
  const notice = setTimeout(
    () => log(`waiting for a backup, the lake's maintenance or a write to ${pipeline} to end`),
    NOTICE_MS,
  );
  const begin = (): Promise<T> => {
    clearTimeout(notice);
    return work();
  };
  return withLease(store.database, [...leases, 'backup'], session.signal, begin, EXPIRY_LEASE).finally(() =>
    clearTimeout(notice),
  );
}

/**
 * Removes a pipeline's dropped lake tables, or `only` some, from every snapshot, and deletes its files that no table
 * needs. Gives their number. Expiry cannot do this: snapshots belong to the whole lake, and other pipelines hold on to
 * old ones. Call it inside `withPipelineAlone`, where a file that the catalog lacks will never be in it.
 */
export async function forgetDroppedTables(store: Store, pipeline: string, only?: string[]): Promise<number> {
  const { database, storage } = store;
  const schemas = [pipeline, internalSchema(pipeline)];
  if (!(await hasCatalog(database))) return 0;
  await removeFromCatalog(store, schemas, only);
  const needed = await neededFileNames(database);
  const files = (await Promise.all(schemas.map((schema) => storage.list(schema)))).flat();
  const unneeded = files.filter(({ key }) => key.endsWith('.parquet') && !needed.has(basename(key)));
  for (const { key } of unneeded) await storage.remove(key);
  return unneeded.length;
}
