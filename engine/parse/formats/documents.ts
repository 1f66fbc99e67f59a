import { createReadStream, createWriteStream } from 'node:fs';
import { open, rm, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline as pipeStreams } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import type { Answer } from '../../platform/support/http.js';
import { bundledFile } from '../../platform/support/package-root.js';
import { isUrl } from '../../platform/support/urls.js';
import { withPool, type ThreadPool } from '../../platform/threads/pool.js';
import type { convertWorkbook } from './convert-workbook.js';
import { download, downloadName } from '../download.js';
import { byName, explainPathError, isClutter } from '../inputs.js';
import { checkSize, MAX_CONVERTED_BYTES } from '../limits.js';
import { scratchPath } from './spool.js';
import { requireNoTableAmong } from './table-formats.js';
import type { IntakeContext } from '../table.js';
import { listSheets, WORKBOOK, type Sheet } from './workbook.js';
import { explainDamage, openZip, type Zip } from './zip.js';

const START_BYTES = 1024;
/** Enough for a gzipped zip of workbooks, and an end to an archive that holds itself. */
const MAX_DEPTH = 3;
/** How an xls file begins, and the members that mark ods and xlsb. */
const COMPOUND_FILE = 'd0cf11e0';
const OTHER_WORKBOOKS = ['content.xml', 'xl/workbook.bin'];

/** One table's worth of bytes on the local disk, out of whatever it was packed in. */
export interface Document {
  /** For messages: the base name, or `archive.zip/member.csv`. */
  name: string;
  /** Its full path as the user sees it, through any archive. */
  location: string;
  path: string;
  /** The first bytes, which tell its format. */
  start: Buffer;
  /** Whether it is a sheet of a workbook, written out as CSV. */
  isSheet: boolean;
  sheet?: Pick<Sheet, 'name' | 'warnings'>;
  /** The server's answer, if the document is its whole body. */
  answer?: Answer;
}

type Place = Pick<Document, 'name' | 'location' | 'path' | 'answer'>;

export async function readStart(path: string): Promise<Buffer> {
  try {
    const file = await open(path);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(START_BYTES)).finally(() => file.close());
    return buffer.subarray(0, bytesRead);
  } catch (error) {
    throw explainPathError(path, error);
  }
}

export function packingOf(start: Buffer): 'gzip' | 'zip' | undefined {
  const magic = start.toString('hex', 0, 4);
  if (magic.startsWith('1f8b')) return 'gzip';
  return magic === '504b0304' || magic === '504b0506' ? 'zip' : undefined;
}

/** Writes what comes out of the packed file `from` to the scratch folder, within the size limit. */
async function extract(from: Place, content: AsyncIterable<Buffer | string>, context: IntakeContext): Promise<string> {
  const target = scratchPath(context.scratch, 'unpacked');
  const { size } = await stat(from.path);
  async function* limited(): AsyncGenerator<Buffer | string> {
    let bytes = 0;
    for await (const chunk of content) {
      checkSize(from.name, (bytes += chunk.length), size);
      yield chunk;
    }
  }
  try {
    await pipeline(limited, createWriteStream(target, { highWaterMark: 1 << 20 }), { signal: context.session.signal });
  } catch (error) {
    throw explainDamage(from.name, error);
  }
  return target;
}

async function* gunzipped(path: string): AsyncGenerator<Buffer> {
  // Errors surface through the iteration. Readable.compose can lose one, and then never ends.
  yield* pipeStreams(createReadStream(path), createGunzip({ chunkSize: 1 << 18 }), () => {}) as AsyncIterable<Buffer>;
}

async function* sheetsOf(zip: Zip, book: Place, context: IntakeContext): AsyncGenerator<Document, void, void> {
  const declared = context.sources.flatMap(({ read }) => read?.sheet ?? []);
  const sheets = await listSheets(zip, book.name, context.settings.sheet, declared).catch((error: unknown) => {
    throw explainDamage(book.name, error);
  });
  for (const sheet of sheets) {
    const path = await extract(book, sheet.csv(), context);
    const name = sheets.length > 1 ? `${book.name}/${sheet.name}` : book.name;
    yield { name, location: book.location, path, start: await readStart(path), isSheet: true, sheet };
  }
}

/** The sheets of a workbook that is not xlsx. `bytes` is its unpacked size. */
async function* convertedSheets(
  book: Place,
  bytes: number,
  context: IntakeContext,
): AsyncGenerator<Document, void, void> {
  if (bytes > MAX_CONVERTED_BYTES)
    throw new HeadraceError(`${book.name} holds more than ${MAX_CONVERTED_BYTES / 1e6} MB. Save it as xlsx or CSV.`);
  const { signal } = context.session;
  const path = scratchPath(context.scratch, 'xlsx');
  await withPool(
    bundledFile('intake-thread'),
    signal,
    1,
    (pool: ThreadPool<{ convertWorkbook: typeof convertWorkbook }>) =>
      pool.run('convertWorkbook', { from: book.path, to: path }),
  ).catch((error: unknown) => {
    signal.throwIfAborted();
    throw new HeadraceError(
      `${book.name} cannot be read as a workbook (${messageOf(error)}). Save it as xlsx without a password, or as CSV.`,
    );
  });
  yield* unpack({ ...book, path }, context, 0);
}

async function* membersOf(
  zip: Zip,
  archive: Place,
  context: IntakeContext,
  depth: number,
): AsyncGenerator<Document, void, void> {
  requireNoTableAmong(`${archive.name}/`, zip.members);
  const members = zip.members.filter((member) => !member.split('/').some((name) => name !== '.' && isClutter(name)));
  for (const member of members.sort(byName)) {
    const path = await extract(archive, zip.read(member), context);
    yield* unpack(
      { name: `${archive.name}/${member}`, location: `${archive.location}/${member}`, path },
      context,
      depth,
    );
    await rm(path);
  }
}

async function* unpack(place: Place, context: IntakeContext, depth: number): AsyncGenerator<Document, void, void> {
  const start = await readStart(place.path);
  const packing = packingOf(start);
  if (start.toString('hex', 0, 4) === COMPOUND_FILE)
    return yield* convertedSheets(place, (await stat(place.path)).size, context);
  if (!packing) return yield { ...place, start, isSheet: false };
  if (depth === MAX_DEPTH) {
    throw new HeadraceError(`${place.name} is packed more than ${MAX_DEPTH} times over. Unpack it and send the files.`);
  }
  context.progress?.(`${place.name}: unpacking`);
  if (packing === 'gzip') {
    return yield* unpack({ ...place, path: await extract(place, gunzipped(place.path), context) }, context, depth + 1);
  }
  const zip = await openZip(place.path, place.name);
  try {
    if (zip.members.includes(WORKBOOK)) yield* sheetsOf(zip, place, context);
    else if (zip.members.some((member) => OTHER_WORKBOOKS.includes(member)))
      yield* convertedSheets(place, zip.bytes, context);
    else yield* membersOf(zip, place, context, depth + 1);
  } finally {
    zip.close();
  }
}

export function inputName(input: string): string {
  return isUrl(input) ? downloadName(input) : basename(input);
}

/** The documents in a file or at a URL. Each may be deleted once the next is asked for. */
export async function* documentsOf(input: string, context: IntakeContext): AsyncGenerator<Document, void, void> {
  const name = inputName(input);
  if (!isUrl(input)) return yield* unpack({ name, location: input, path: input }, context, 0);
  const path = scratchPath(context.scratch, 'download');
  context.progress?.(`${name}: downloading`);
  const answer = await download(input, path, context);
  yield* unpack({ name, location: new URL(input).pathname, path, answer }, context, 0);
}
