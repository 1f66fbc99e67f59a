// The tables of the last `headrace diff` are files in `store.trials`. The lake's catalog never hears of them, so they add
// no snapshot, and no backup, export or Postgres role reaches them.
import { hostname } from 'node:os';
import { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import type { Column } from '../definition/table.js';
import type { Session } from '../platform/duckdb/session.js';
import { withLease } from '../platform/postgres/lease.js';
import { addressOf, type Storage } from '../platform/storage/storage.js';
import type { Store } from './store/store.js';
import { NotFoundError } from '../platform/support/errors.js';
import { fileLiteral, identifier } from '../platform/support/sql.js';
import { lakeTable } from './names.js';
import { decodedColumns } from './stored-types.js';

/** In `headrace query`, `trial.accidents.dm_x` is the trial's table. */
export const TRIAL_CATALOG = 'trial';

const TRIALS = '.trials';
const folderOf = (pipeline: string): string => `${TRIALS}/${pipeline}`;
const indexKey = (pipeline: string): string => `${folderOf(pipeline)}/tables.json`;
export const trialKey = (pipeline: string, table: string): string => `${folderOf(pipeline)}/${table}.parquet`;

export const trialsFolder = ({ trials }: Store): string => addressOf(trials, TRIALS);

export function trialRows(storage: Storage, pipeline: string, table: string, columns: Column[]): string {
  const file = fileLiteral(addressOf(storage, trialKey(pipeline, table)));
  return `(select ${decodedColumns(columns)} from read_parquet(${file}, hive_partitioning = false))`;
}

/** Removes a pipeline's trial, and keeps any other from starting while `work` makes the next. */
export function replaceTrial<T>(
  { database, settings, trials }: Store,
  pipeline: string,
  work: () => Promise<T>,
): Promise<T> {
  // A reader's lease is its home's alone, so that no erasure waits for it.
  const place = settings.isReadOnly ? ` in ${hostname()}:${settings.home}` : '';
  return withLease(database, `${pipeline} trial${place}`, undefined, async () => {
    await trials.removeFolder(folderOf(pipeline));
    return work();
  });
}

export const removeTrial = (store: Store, pipeline: string): Promise<void> =>
  replaceTrial(store, pipeline, () => Promise.resolve());

/** Makes a trial's tables readable. */
export function recordTrial(
  storage: Storage,
  pipeline: string,
  tables: { name: string; columns: Column[] }[],
): Promise<void> {
  const index = tables.map(({ name, columns }) => ({ name, columns }));
  return storage.write(indexKey(pipeline), Readable.from([Buffer.from(JSON.stringify(index))]));
}

/** Makes `trial.<pipeline>.<table>` the trial's table, or the live one where the trial reused that. */
export async function exposeTrialTable(
  storage: Storage,
  session: Session,
  pipeline: string,
  table: string,
): Promise<void> {
  const files = /^\w+$/.test(pipeline) ? await storage.list(folderOf(pipeline)) : [];
  if (!files.some(({ key }) => key === indexKey(pipeline)))
    throw new NotFoundError(`There is no trial of ${pipeline}. First: headrace diff ${pipeline}`);
  const index = (await json(await storage.read(indexKey(pipeline)))) as { name: string; columns: Column[] }[];
  const built = index.find(({ name }) => name === table);
  await session.run(`
    attach if not exists ':memory:' as ${TRIAL_CATALOG};
    create schema if not exists ${identifier(TRIAL_CATALOG, pipeline)};
    create view if not exists ${identifier(TRIAL_CATALOG, pipeline, table)} as
    from ${built ? trialRows(storage, pipeline, table, built.columns) : lakeTable(pipeline, table)}`);
}
