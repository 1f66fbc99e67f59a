import { isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { UsageError } from '../support/errors.js';
import type { Document } from './documents.js';
import { detectEncoding } from './encodings.js';
import { MAX_ROW_BYTES } from './limits.js';
import { ForeignFileError } from './match-source.js';
import { MAX_SHOWN, shortened } from './wording.js';

const BLOCK_BYTES = 1 << 20;
const LF = 0x0a;
const CR = 0x0d;
/** For bytes that are held as a string, one to a character. */
const NON_ASCII = /[\x80-\xff]+/g;
/** Read as Windows-1252 these give the likes of Ã© and â€™, which nobody writes. Others, such as those of "é »", are in doubt. */
const SURELY_UTF8 = /^([\xc2-\xc5\xf0]|\xe2[\x80\x82]|\xef\xbb)/;

/**
 * A file's bytes. Each block is overwritten by the one after it, so copy what must last: allocating fresh memory for
 * every block costs more than reading it.
 */
export async function* fileBlocks(path: string, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(BLOCK_BYTES);
    for (;;) {
      signal?.throwIfAborted();
      const { bytesRead } = await file.read(buffer);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** The same bytes in blocks that end where a line does, unless the line is too long to wait for. They do not last either. */
export async function* wholeLines(blocks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let buffer = Buffer.alloc(0);
  let kept = 0;
  for await (const block of blocks) {
    if (kept + block.length > buffer.length) buffer = Buffer.concat([buffer], (kept + block.length) * 2);
    const data = buffer.subarray(0, kept + block.copy(buffer, kept));
    // A CR at the very end may be the first half of a CRLF.
    let end = data.lastIndexOf(LF) + 1;
    end += data.subarray(end, -1).lastIndexOf(CR) + 1;
    // A long line, such as a whole JSON document, is cut after an ASCII byte, where a character ends.
    if (data.length - end > MAX_ROW_BYTES + 1) end = data.findLastIndex((byte) => byte < 0x80) + 1 || data.length;
    if (end > 0) yield data.subarray(0, end);
    kept = data.copy(buffer, 0, end);
  }
  if (kept > 0) yield buffer.subarray(0, kept);
}

/** UTF-16 or UTF-32, by the byte-order mark or else by the zero bytes that go with every Latin letter. */
export function wideEncoding(start: Buffer): string | undefined {
  const mark = start.toString('hex', 0, 4);
  if (mark === 'fffe0000') return 'utf-32le';
  if (mark === '0000feff') return 'utf-32be';
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  const zeros = (parity: number): number => start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < start.length / 4 || Math.min(even, odd) > start.length / 50) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

async function* transcoded(blocks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  if (!iconv.encodingExists(encoding)) {
    throw new UsageError(`--encoding: there is no encoding named ${encoding}. Try one such as utf-8 or windows-1250.`);
  }
  const decoder = iconv.getDecoder(encoding);
  for await (const block of blocks) yield Buffer.from(decoder.write(Buffer.from(block)));
  yield Buffer.from(decoder.end() ?? '');
}

function isUtf8Run(bytes: string): boolean {
  return isUtf8(Buffer.from(bytes, 'latin1'));
}

function wordAt(bytes: string, offset: number): string {
  const before = /[a-z]*$/i.exec(bytes.slice(Math.max(0, offset - MAX_SHOWN), offset))![0];
  return before + /^[a-z\x80-\xff]*/i.exec(bytes.slice(offset))![0];
}

function fromWindows1252(bytes: string): string {
  return iconv.decode(Buffer.from(bytes, 'latin1'), 'windows-1252');
}

/** Reads a text file as UTF-8, whatever it was saved as. */
export class TextFile {
  /** The first word that was not UTF-8, as it reads in Windows-1252. */
  private guessedWord: string | undefined;
  /** How many more runs of non-ASCII bytes were valid UTF-8 than were not, since the first that was not. */
  private utf8Lead = 0;
  /** The encoding of all blocks from the first that was not UTF-8, unless that is Windows-1252. */
  legacyEncoding: string | undefined;

  /**
   * @param encoding from a flag, for this file
   * @param usualEncoding from a definition, for whichever of its files are not UTF-8
   */
  constructor(
    private readonly document: Document,
    private readonly encoding: string | undefined,
    private readonly signal?: AbortSignal,
    private readonly usualEncoding?: string,
  ) {}

  /** Valid UTF-8 without a byte-order mark, in blocks of whole lines. */
  async *blocks(): AsyncGenerator<Buffer> {
    const { path, start, isSheet } = this.document;
    const hasMark = start.toString('hex', 0, 3) === 'efbbbf';
    const usualWide =
      /^(utf-?(16|32)|ucs)/i.test(this.usualEncoding ?? '') && start.includes(0) ? this.usualEncoding : undefined;
    const encoding = isSheet || hasMark ? undefined : (wideEncoding(start) ?? this.encoding ?? usualWide);
    const bytes = fileBlocks(path, this.signal);
    let isFirst = true;
    for await (const block of wholeLines(encoding ? transcoded(bytes, encoding) : bytes)) {
      const text = isFirst && hasMark ? block.subarray(3) : block;
      if (isFirst) this.refuseBinary(text);
      isFirst = false;
      const isLegacy = this.legacyEncoding !== undefined || (this.guessedWord !== undefined && this.utf8Lead <= 0);
      yield isUtf8(text) && !isLegacy ? text : this.decoded(text);
    }
  }

  /** The first lines: enough to find the header and see what rows look like. */
  async head(): Promise<Buffer> {
    const blocks: Buffer[] = [];
    for await (const block of this.blocks()) {
      blocks.push(Buffer.from(block));
      if (blocks.length === 2) break;
    }
    return Buffer.concat(blocks);
  }

  get warnings(): string[] {
    if (this.guessedWord === undefined) return [];
    return [
      `${this.document.name} is not UTF-8 and was read as ${this.legacyEncoding ?? 'Windows-1252'}, which gives "${shortened(this.guessedWord)}". ` +
        'If that looks wrong, pass --encoding.',
    ];
  }

  private refuseBinary(text: Buffer): void {
    const start = text.subarray(0, 4096);
    const controls = start.filter((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1a)).length;
    // A table that a crash padded with zeros, or that Hive divided with \x01, is still a table.
    const [firstLine = ''] = start.toString().split(/[\r\n]/);
    const hasHeader = !/[\0\uFFFD]/.test(firstLine) && [...',;\t|\x01'].some((sign) => firstLine.includes(sign));
    if (hasHeader || controls <= 2 + start.length / 50) return;
    throw new ForeignFileError(
      `${this.document.name} is a binary file, not a table. Send CSV, TSV, JSON, Parquet or xlsx, ` +
        'as it is or packed with gzip or zip.',
    );
  }

  /** A block that is not UTF-8. It ends with a line, so no character is split between it and the next. */
  private decoded(block: Buffer): Buffer {
    if (this.legacyEncoding) return Buffer.from(iconv.decode(block, this.legacyEncoding));
    const bytes = block.toString('latin1');
    const runs = bytes.match(NON_ASCII) ?? [];
    const invalid = runs.filter((run) => !isUtf8Run(run));
    this.utf8Lead += runs.length - 2 * invalid.length;
    if (this.utf8Lead > 0) return this.asWestern(bytes);

    const usual = /^(utf|ucs)/i.test(this.usualEncoding ?? '') ? undefined : this.usualEncoding;
    this.legacyEncoding = usual ?? detectEncoding(this.document.name, block);
    if (!this.legacyEncoding) return this.asWestern(bytes);
    const text = iconv.decode(block, this.legacyEncoding);
    if (!usual) this.guessedWord = /\p{L}*[^\p{ASCII}]+\p{L}*/u.exec(text)?.[0];
    return Buffer.from(text);
  }

  /** Goes word by word, because files that were joined together can be UTF-8 in one part and not in another. */
  private asWestern(bytes: string): Buffer {
    const fixed = bytes.replace(NON_ASCII, (run, offset: number) => {
      if ((this.utf8Lead > 0 || SURELY_UTF8.test(run)) && isUtf8Run(run)) return run;
      this.guessedWord ??= fromWindows1252(wordAt(bytes, offset));
      return Buffer.from(fromWindows1252(run)).toString('latin1');
    });
    return Buffer.from(fixed, 'latin1');
  }
}
