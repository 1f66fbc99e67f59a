import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { UsageError } from '../support/errors.js';
import type { Document } from './documents.js';
import { MAX_ROW_BYTES } from './limits.js';
import { ForeignFileError } from './match-source.js';
import { shortened } from './wording.js';

const BLOCK_BYTES = 1 << 20;
const LF = 0x0a;
const CR = 0x0d;

export function fileBlocks(path: string, signal?: AbortSignal): AsyncIterable<Buffer> {
  return createReadStream(path, { highWaterMark: BLOCK_BYTES, signal });
}

/** The same bytes in blocks that end where a line does, unless the line is too long to wait for. */
export async function* wholeLines(blocks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const block of blocks) {
    const data = Buffer.concat([rest, block]);
    // A CR at the very end may be the first half of a CRLF.
    let end = data.lastIndexOf(LF) + 1;
    end += data.subarray(end, -1).lastIndexOf(CR) + 1;
    if (data.length - end > MAX_ROW_BYTES + 1) end = data.length;
    rest = data.subarray(end);
    if (end > 0) yield data.subarray(0, end);
  }
  if (rest.length > 0) yield rest;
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
  for await (const block of blocks) yield Buffer.from(decoder.write(block));
  yield Buffer.from(decoder.end() ?? '');
}

/** Reads a text file as UTF-8, whatever it was saved as. */
export class TextFile {
  /** The first word that was not UTF-8, as it reads in Windows-1252. */
  private guessedWord: string | undefined;

  constructor(
    private readonly document: Document,
    private readonly encoding: string | undefined,
    private readonly signal: AbortSignal,
  ) {}

  /** Valid UTF-8 without a byte-order mark, in blocks of whole lines. */
  async *blocks(): AsyncGenerator<Buffer> {
    const { path, start, isSheet } = this.document;
    const hasMark = start.toString('hex', 0, 3) === 'efbbbf';
    const encoding = isSheet || hasMark ? undefined : (wideEncoding(start) ?? this.encoding);
    const bytes = fileBlocks(path, this.signal);
    let isFirst = true;
    for await (const block of wholeLines(encoding ? transcoded(bytes, encoding) : bytes)) {
      const text = isFirst && hasMark ? block.subarray(3) : block;
      if (isFirst) this.refuseBinary(text);
      isFirst = false;
      yield isUtf8(text) ? text : this.mended(text);
    }
  }

  /** The first lines: enough to find the header and see what rows look like. */
  async head(): Promise<Buffer> {
    const blocks: Buffer[] = [];
    for await (const block of this.blocks()) {
      blocks.push(block);
      if (blocks.length === 2) break;
    }
    return Buffer.concat(blocks);
  }

  get warnings(): string[] {
    if (this.guessedWord === undefined) return [];
    return [
      `${this.document.name} is not UTF-8 and was read as Windows-1252, which gives "${shortened(this.guessedWord)}". ` +
        'If that looks wrong, pass --encoding.',
    ];
  }

  private refuseBinary(text: Buffer): void {
    const start = text.subarray(0, 4096);
    const controls = start.filter((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1a)).length;
    const isSeparatedByControls = start.includes(0x01) && !start.includes(0x00) && isUtf8(text);
    if (controls <= 2 + start.length / 50 || isSeparatedByControls) return;
    throw new ForeignFileError(
      `${this.document.name} is a binary file, not a table. Send CSV, TSV, JSON Lines, Parquet or xlsx, ` +
        'as it is or packed with gzip or zip.',
    );
  }

  /** Goes line by line, because files that were joined together can be UTF-8 in one part and not in another. */
  private mended(block: Buffer): Buffer {
    const lines = block.toString('latin1').split(/(?<=[\r\n])/);
    return Buffer.concat(
      lines.map((line) => {
        const bytes = Buffer.from(line, 'latin1');
        if (isUtf8(bytes)) return bytes;
        const text = iconv.decode(bytes, 'windows-1252');
        this.guessedWord ??= /[a-z]{0,30}\P{ASCII}[\p{L}\P{ASCII}]*/iu.exec(text)?.[0];
        return Buffer.from(text);
      }),
    );
  }
}
