import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { Queryable } from '../../platform/postgres/database.js';
import type { InputOutcome } from '../run-inputs.js';
import type { Sighting } from './folder.js';

/** The stamp of each file that an earlier watch took. One that was refused is tried again. */
export async function takenFiles(database: Queryable, pipeline: string): Promise<Map<string, string>> {
  const sql = 'select path, stamp from headrace.watched_files where pipeline = $1 and is_taken';
  const rows = await database.query<{ path: string; stamp: string }>(sql, [pipeline]);
  return new Map(rows.map(({ path, stamp }) => [path, stamp]));
}

export async function rememberFile(
  database: Queryable,
  pipeline: string,
  { path, stamp, bytes }: Sighting,
  { batches }: InputOutcome,
  isTaken: boolean,
): Promise<void> {
  const [only] = batches.length === 1 ? batches : [];
  await database.query(
    `insert into headrace.watched_files as f values ($1, $2, $3, $4, $5, $6, $7)
     on conflict (pipeline, path) do update
     set stamp = $3, bytes = $4, is_taken = $5, batch = coalesce($6, case when f.hash = $7 then f.batch end), hash = $7`,
    [pipeline, path, stamp, bytes, isTaken, only?.kind === 'staged' ? only.batch : null, only?.hash],
  );
}

/** Whether the file starts with the `bytes` that had `hash`, and carries on the line in which those ended. */
async function continuesLine(path: string, bytes: number, hash: string): Promise<boolean> {
  const start = createHash('sha256');
  for await (const block of createReadStream(path, { end: bytes - 1 })) start.update(block as Buffer);
  const seam = Buffer.concat(await createReadStream(path, { start: bytes - 1, end: bytes }).toArray());
  return start.digest('hex') === hash && seam.length === 2 && !/[\r\n]/.test(seam.toString('latin1'));
}

/**
 * The batch that came from this file while a stalled copy had cut it in mid-row. Its last row is half of a real one, so
 * it has to be taken back; the file now holds all its other rows.
 */
export async function cutShortBatch(
  database: Queryable,
  pipeline: string,
  file: Sighting,
): Promise<number | undefined> {
  const [earlier] = await database.query<{ batch: number; bytes: number; hash: string }>(
    'select batch, bytes, hash from headrace.watched_files where pipeline = $1 and path = $2 and batch is not null and bytes < $3',
    [pipeline, file.path, file.bytes],
  );
  const wasCut = earlier && (await continuesLine(file.path, earlier.bytes, earlier.hash).catch(() => false));
  return wasCut ? earlier.batch : undefined;
}
