import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { to as copyTo } from 'pg-copy-streams';
import { pack, type Pack } from 'tar-stream';
import { namesOf } from '../../definition/lookup.js';
import { EXPIRY_LEASE } from '../../lake/transaction.js';
import type { Connection } from '../../platform/postgres/database.js';
import { withLease } from '../../platform/postgres/lease.js';
import { FORMAT_VERSION } from '../../platform/postgres/migrate.js';
import type { StoredFile } from '../../platform/storage/storage.js';
import { neededFileNames } from '../../lake/store/catalog.js';
import type { Store } from '../../lake/store/store.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, identifiers } from '../../platform/support/sql.js';
import { ARCHIVE_VERSION, MANIFEST, tableEntry, type ArchivedTable, type Manifest } from './archive-format.js';

/** Our own tables, the catalog and the published tables, in the order they were made: each after those it refers to. */
function tablesToArchive(connection: Connection): Promise<ArchivedTable[]> {
  return connection.query<ArchivedTable>(`
    select nspname as schema, relname as name,
      (select json_agg(json_build_object('name', attname, 'type', format_type(atttypid, atttypmod)) order by attnum)
       from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped) as columns,
      (select coalesce(json_agg(format('constraint %I %s', conname, pg_get_constraintdef(oid))), '[]')
       from pg_constraint where conrelid = c.oid and contype in ('p', 'u')) as keys
    from pg_class c join pg_namespace n on n.oid = relnamespace
    where relkind = 'r' and (
      nspname in ('headrace', 'headrace_lake') or (nspname::text, relname::text) in (
        select pipeline, json_array_elements(publication -> 'tables') ->> 'name' from headrace.publications))
    order by c.oid`);
}

async function filesToArchive({ storage }: Store, connection: Connection): Promise<StoredFile[]> {
  const needed = await neededFileNames(connection);
  const files = (await storage.list('')).filter(({ key }) => needed.delete(basename(key)));
  const [missing] = needed;
  if (missing)
    throw new HeadraceError(
      `The lake in ${storage.root} lacks its file ${missing}, so a backup would not be whole. Check HEADRACE_LAKE.`,
    );
  return files;
}

async function addEntries(store: Store, connection: Connection, archive: Pack, scratch: string): Promise<Manifest> {
  const add = (name: string, size: number, body: Readable): Promise<void> =>
    pipeline(body, archive.entry({ name, size }));
  const tables = await tablesToArchive(connection);
  const files = await filesToArchive(store, connection);
  const sequences = await connection.query<Manifest['sequences'][number]>(
    `select format('%I.%I', schemaname, sequencename) as name, last_value as value
     from pg_sequences where schemaname = 'headrace' and last_value is not null`,
  );
  const versions = { archiveVersion: ARCHIVE_VERSION, formatVersion: FORMAT_VERSION };
  const manifest = { ...versions, createdAt: new Date().toISOString(), tables, sequences, lakeFiles: files.length };
  const text = Buffer.from(JSON.stringify(manifest));
  await add(MANIFEST, text.length, Readable.from([text]));

  for (const { key, bytes } of files) await add(`lake/${key}`, bytes, await store.storage.read(key));
  for (const [index, { schema, name, columns }] of tables.entries()) {
    // A tar entry needs its size first.
    const path = join(scratch, 'table');
    const rows = connection.client.query(
      copyTo(`copy ${identifier(schema, name)} (${identifiers(namesOf(columns))}) to stdout`),
    );
    await pipeline(rows, createGzip({ level: 1 }), createWriteStream(path));
    await add(tableEntry(index), (await stat(path)).size, createReadStream(path));
  }
  archive.finalize();
  return manifest;
}

/** Writes everything as it was at one moment. Runs may go on: the lake's files never change, and none expires meanwhile. */
export async function writeBackup(store: Store, path: string): Promise<Manifest> {
  const scratch = await mkdtemp(join(dirname(path), '.headrace-backup-'));
  const write = async (connection: Connection): Promise<Manifest> => {
    const archive = pack();
    const file = createWriteStream(join(scratch, 'archive'), { mode: 0o600, flush: true });
    const [manifest] = await Promise.all([addEntries(store, connection, archive, scratch), pipeline(archive, file)]);
    await rename(join(scratch, 'archive'), path);
    return manifest;
  };
  try {
    const atOneMoment = (): Promise<Manifest> =>
      store.database.transaction(write, 'begin isolation level repeatable read read only');
    return await withLease(store.database, 'backup', undefined, atOneMoment, EXPIRY_LEASE);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
