import { existsSync } from 'node:fs';
import { mkdir, open, rm, type FileHandle } from 'node:fs/promises';
import { basename, join, parse } from 'node:path';
import { codeOf, HeadraceError, UsageError } from '../../platform/support/errors.js';
import { formatCount, plural } from '../../platform/support/text.js';
import { fileBlocks, TextFile, wholeLines } from './decode.js';
import { packingOf, readStart } from './documents.js';
import { findLayout } from '../layout/layout.js';
import { feedCursor, RecordCursor } from './records.js';
import type { Layout } from '../table.js';

const DAY_MS = 86_400_000;

export interface SplitPart {
  path: string;
  date: string;
  rows: number;
}

function dayAfter(date: string, days: number): string {
  return new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);
}

function inTheWay(path: string): HeadraceError {
  return new HeadraceError(`${path} exists already. Move it away, or choose another folder or first date.`);
}

async function layoutOf(file: string): Promise<Layout> {
  const start = await readStart(file);
  const document = { name: basename(file), location: file, path: file, start, isSheet: false };
  const text = await TextFile.open(document, { settings: {} });
  if (packingOf(start) || /^utf-(16|32)/.test(text.encoding ?? '') || /^(PAR1|\s*\{\s*")/.test(start.toString())) {
    throw new HeadraceError(`${document.name} cannot be split as it is. Unpack it, or save it as CSV in UTF-8.`);
  }
  return findLayout(document, await text.head(), []);
}

function recordsOf(file: string, { separator }: Layout): AsyncIterable<RecordCursor> {
  return feedCursor(new RecordCursor(basename(file), separator), wholeLines(fileBlocks(file)));
}

/** The bytes up to the end of the header, and the number of rows after it. */
async function measure(file: string, layout: Layout): Promise<{ header: Buffer; rows: number }> {
  const header: Buffer[] = [];
  let rows = 0;
  for await (const cursor of recordsOf(file, layout)) {
    while (cursor.advance()) {
      if (cursor.line <= layout.headerLine) header.push(Buffer.from(cursor.data.subarray(cursor.start, cursor.next)));
      else if (!cursor.isBlank()) rows++;
    }
  }
  return { header: Buffer.concat(header), rows };
}

async function writeParts(file: string, layout: Layout, header: Buffer, parts: SplitPart[]): Promise<void> {
  const created: string[] = [];
  let output: FileHandle | undefined;
  let rowsLeft = 0;
  try {
    for await (const cursor of recordsOf(file, layout)) {
      let copied = cursor.next;
      const copyUpTo = async (end: number): Promise<void> => {
        await output?.appendFile(cursor.data.subarray(copied, end));
        copied = end;
      };
      while (cursor.advance()) {
        if (cursor.line <= layout.headerLine || cursor.isBlank() || rowsLeft-- > 0) continue;
        const part = parts[created.length];
        if (!part)
          throw new HeadraceError(`${basename(file)} grew while it was being split. Try again when it is whole.`);
        await copyUpTo(cursor.start);
        await output?.close();
        output = await open(part.path, 'wx').catch((error: unknown) => {
          throw codeOf(error) === 'EEXIST' ? inTheWay(part.path) : error;
        });
        created.push(part.path);
        await output.appendFile(header);
        rowsLeft = part.rows - 1;
      }
      await copyUpTo(cursor.next);
    }
  } catch (error) {
    await Promise.all(created.map((path) => rm(path, { force: true })));
    throw error;
  } finally {
    await output?.close();
  }
}

/** Cuts a CSV file into near-equal parts, one for each day from `firstDate`. Records are copied byte for byte. */
export async function splitFile(
  file: string,
  options: { parts: number; firstDate: string; folder: string },
): Promise<SplitPart[]> {
  const { parts: count, firstDate, folder } = options;
  if (!Number.isInteger(count) || count < 1) throw new UsageError('The number of parts must be a whole number from 1.');
  if (Number.isNaN(Date.parse(firstDate)) || dayAfter(firstDate, 0) !== firstDate) {
    throw new UsageError(`"${firstDate}" is not a date. Write it like 2024-01-31.`);
  }
  const layout = await layoutOf(file);
  const { header, rows } = await measure(file, layout);
  if (rows < count) {
    throw new HeadraceError(
      `${basename(file)} has ${plural(rows, 'row')}, too few for ${formatCount(count)} parts. Ask for fewer.`,
    );
  }
  const parts = Array.from({ length: count }, (_, index) => {
    const date = dayAfter(firstDate, index);
    const path = join(folder, `${parse(file).name}_${date}.csv`);
    if (existsSync(path)) throw inTheWay(path);
    return { path, date, rows: Math.floor(rows / count) + (index < rows % count ? 1 : 0) };
  });
  await mkdir(folder, { recursive: true });
  await writeParts(file, layout, header, parts);
  return parts;
}
