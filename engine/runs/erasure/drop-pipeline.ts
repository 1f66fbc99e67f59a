import { rm } from 'node:fs/promises';
import { inboxOf } from '../../connectors/inbox/inbox.js';
import { changeSchema } from '../../lake/change-schema.js';
import { existingTables } from '../../lake/layout.js';
import { internalSchema } from '../../lake/names.js';
import { inTransaction } from '../../lake/transaction.js';
import { removeTrial } from '../../lake/trial-tables.js';
import type { Session } from '../../platform/duckdb/session.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import { lockTables, retryWhileInUse } from '../../publish/locks.js';
import { compileCacheFile } from '../../lake/store/folders.js';
import { readPublication } from '../../lake/store/publication.js';
import type { Store } from '../../lake/store/store.js';
import { deleteStates } from '../../lake/store/table-states.js';
import { codeOf, HeadraceError } from '../../platform/support/errors.js';
import { identifier } from '../../platform/support/sql.js';
import { dropPreloaded } from '../../publish/preloaded.js';
import { dropLease } from './dropping.js';
import { forgetDroppedTables, ownersOf, withPipelineAlone } from './forget-tables.js';
import { clearKeptFiles } from './kept-files.js';

/** Erasures outlast their pipeline, so that one made again under its name does not take the person back. */
const KEPT = ['erasures', 'erasure_salts'];
/** Others refer to it, so it goes last. */
const PLANS = 'plans';

/** What Headrace holds of a pipeline. */
export interface Holdings {
  lakeTables: string[];
  postgresTables: string[];
  runs: number;
  modelVersions: number;
  schedules: number;
}

/** The pipelines that have been run or scheduled, whether or not their folders still exist. */
export async function storedPipelines(database: Queryable): Promise<string[]> {
  const rows = await database.query<{ pipeline: string }>('select distinct pipeline from headrace.plans order by 1');
  return rows.map(({ pipeline }) => pipeline);
}

export async function holdingsOf(database: Queryable, pipeline: string): Promise<Holdings> {
  const count = (table: string): string => `(select count(*) from headrace.${table} where pipeline = $1)`;
  const [counts] = await database.query<Pick<Holdings, 'runs' | 'modelVersions' | 'schedules'>>(
    `select ${count('runs')} as runs, ${count('model_versions')} as "modelVersions", ${count('schedules')} as schedules`,
    [pipeline],
  );
  // The schema may hold the user's own tables too, so only those that some plan published count.
  const published = await database.query<{ name: string }>(
    `select tablename as name from pg_tables where schemaname = $1 and tablename in (
       select t ->> 'name' from headrace.plans, json_array_elements(plan -> 'tables') t
       where pipeline = $1 and (t ->> 'publish')::boolean) order by 1`,
    [pipeline],
  );
  const isPublished = (await readPublication(database, pipeline)) !== undefined;
  const lakeTables = [...(await existingTables(database, pipeline)).keys()].filter((name) => !name.startsWith('_'));
  return {
    ...counts!,
    lakeTables: lakeTables.sort(),
    postgresTables: isPublished ? published.map(({ name }) => name) : [],
  };
}

async function dropPublished(database: Queryable, pipeline: string, names: string[]): Promise<void> {
  const tables = names.map((name) => identifier(pipeline, name));
  await dropPreloaded(database, pipeline);
  await lockTables((sql) => database.query(sql), tables);
  try {
    if (tables.length > 0) await database.query(`drop table ${tables.join(', ')}`);
  } catch (error) {
    if (codeOf(error) !== '2BP01') throw error;
    throw new HeadraceError(
      `${pipeline} was not dropped: ${(error as { detail?: string }).detail}. Drop that in Postgres first.`,
    );
  }
  await database.query('delete from headrace.publications where pipeline = $1', [pipeline]);
  const isUsed = await database.query(
    `select from pg_depend where refclassid = 'pg_namespace'::regclass and refobjid = to_regnamespace($1) and deptype = 'n'`,
    [identifier(pipeline)],
  );
  if (isUsed.length === 0 && tables.length > 0) await database.query(`drop schema ${identifier(pipeline)}`);
}

async function deleteRecords(transaction: Queryable, pipeline: string): Promise<void> {
  const tables = await transaction.query<{ name: string }>(
    `select table_name as name from information_schema.columns
     where table_schema = 'headrace' and column_name = 'pipeline' and table_name <> all($1) order by table_name = $2`,
    [KEPT, PLANS],
  );
  await transaction.query('alter table headrace.promotions disable trigger append_only');
  for (const { name } of tables)
    await transaction.query(`delete from ${identifier('headrace', name)} where pipeline = $1`, [pipeline]);
  await transaction.query('alter table headrace.promotions enable trigger append_only');
}

/** What `dropPipeline` asks of Temporal. */
export interface DropOptions {
  /** Throws if the pipeline runs or streams. */
  requireIdle(): Promise<void>;
  removeSchedules(): Promise<void>;
  log: (message: string) => void;
}

async function removeAll(store: Store, session: Session, pipeline: string, options: DropOptions): Promise<void> {
  const { database, storage } = store;
  const { log } = options;
  const { postgresTables } = await holdingsOf(database, pipeline);
  // First, since a user's view can refuse it. From this commit on, no run starts until the drop is whole.
  await retryWhileInUse({ session, log }, database, () =>
    database.transaction(async (transaction) => {
      await dropPublished(transaction, pipeline, postgresTables);
      await transaction.query('insert into headrace.drops values ($1) on conflict do nothing', [pipeline]);
    }),
  );
  await options.removeSchedules();
  const schemas = [pipeline, internalSchema(pipeline)];
  const drops = schemas.map((schema) => `drop schema if exists ${identifier('lake', schema)} cascade`).join(';');
  await withPipelineAlone({ store, session, log }, pipeline, async () => {
    await inTransaction(session, () => changeSchema(session, drops));
    await deleteStates(database, pipeline, await ownersOf(database, pipeline));
    await forgetDroppedTables(store, pipeline);
  });
  await removeTrial(store, pipeline);
  await rm(compileCacheFile(store.settings, pipeline), { force: true });
  if (!storage.isRemote) for (const schema of schemas) await removeEmptyFolders(store, schema);
  await clearKeptFiles(store, pipeline);
  await inboxOf(store, pipeline).clear('');
  await database.transaction((transaction) => deleteRecords(transaction, pipeline));
}

/**
 * Removes a pipeline's tables, files, inbox, models and history, and refuses its runs meanwhile. Its records go last, so
 * that a drop that was cut short can be asked for again.
 */
export function dropPipeline(store: Store, pipeline: string, options: DropOptions): Promise<void> {
  return withLease(store.database, dropLease(pipeline), undefined, async () => {
    await options.requireIdle();
    await store.lake.withSession(undefined, (session) => removeAll(store, session, pipeline, options));
  });
}

async function removeEmptyFolders({ storage }: Store, folder: string): Promise<void> {
  if ((await storage.list(folder)).length === 0) await storage.removeFolder(folder);
}
