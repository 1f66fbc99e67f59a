import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Session } from '../platform/duckdb/session.js';
import { streamChunks } from '../platform/duckdb/stream.js';
import { headerLine } from '../parse/layout/headers.js';
import { TOTAL_CAUSE } from '../parse/layout/totals.js';
import type { ParseSettings } from '../parse/types.js';
import { HeadraceError } from '../platform/support/errors.js';
import { readLedger } from '../lake/ledger.js';
import { quarantinedRows } from './quarantine.js';

/** A total needs no correction, and would be taken for a row if it came back without the rows that it adds up. */
const correctableRows = (pipeline: string): string => `${quarantinedRows(pipeline)} where cause <> '${TOTAL_CAUSE}'`;

async function* linesOf(
  session: Session,
  pipeline: string,
  batch: number,
  reading: ParseSettings,
): AsyncGenerator<string> {
  // The mark makes a spreadsheet open the file as UTF-8.
  yield `\uFEFF${headerLine(reading)}\n`;
  const sql = `select raw || chr(10) from ${correctableRows(pipeline)} and batch = ${batch} order by line, raw`;
  for await (const chunk of streamChunks(session, sql)) yield chunk.getColumnValues(0).join('');
}

/** Writes each batch's quarantined rows, as they came, under that batch's own header. */
export async function exportQuarantine(
  session: Session,
  pipeline: string,
  folder: string,
): Promise<{ path: string; rows: number }[]> {
  const entries = await readLedger(session, pipeline, `rows_quarantined > 0 and state <> 'withdrawn'`);
  const counts = await session.all<{ batch: number; count: number }>(
    `select batch, count(*) as count from ${correctableRows(pipeline)} group by batch`,
  );
  const rows = new Map(counts.map(({ batch, count }) => [batch, count]));
  const files = entries
    .filter(({ batch }) => rows.has(batch))
    .map((entry) => ({
      entry,
      path: join(
        folder,
        `batch-${entry.batch}-${basename(entry.file)
          .replace(/\..*/, '')
          .replace(/[^\p{L}\p{N}_-]+/gu, '-')}.csv`,
      ),
    }));
  const taken = files.find(({ path }) => existsSync(path));
  if (taken)
    throw new HeadraceError(`${taken.path} exists already, and may hold your corrections. Choose another folder.`);

  if (files.length > 0) await mkdir(folder, { recursive: true });
  for (const { entry, path } of files)
    await writeFile(path, linesOf(session, pipeline, entry.batch, JSON.parse(entry.reading) as ParseSettings));
  return files.map(({ entry, path }) => ({ path, rows: rows.get(entry.batch)! }));
}
