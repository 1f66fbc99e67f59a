import { isAscii, isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { HeadraceError, UsageError } from '../../platform/support/errors.js';
import type { Document } from './documents.js';
import { guessEncoding } from './encodings.js';
import { MAX_ROW_BYTES } from '../limits.js';
import { ForeignFileError } from '../layout/match-source.js';
import type { IntakeContext } from '../table.js';
import { sourceLocation } from '../wording.js';

const BLOCK_BYTES = 1 << 20;
/** Enough to find the header and see what rows look like. */
const HEAD_BLOCKS = 2;
const LF = 0x0a;
const CR = 0x0d;
const BYTE_ORDER_MARKS = {
  efbbbf: 'utf-8',
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  fffe: 'utf-16le',
  feff: 'utf-16be',
};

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

function markedEncoding(start: Buffer): string | undefined {
  return Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.toString('hex', 0, 4).startsWith(mark))?.[1];
}

/** The encoding other than UTF-8 that a server names. On the web, ISO-8859-1 stands for its superset. */
function servedEncoding({ answer }: Document): string | undefined {
  const [, charset = ''] = /;\s*charset\s*=\s*["']?([\w:.-]+)/i.exec(answer?.headers.get('content-type') ?? '') ?? [];
  if (/^(iso-?8859-1|latin-?1)$/i.test(charset)) return 'windows-1252';
  return iconv.encodingExists(charset) && !/^(utf-?8|binary|(us-)?ascii)$/i.test(charset) ? charset : undefined;
}

async function* transcoded(blocks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  if (!iconv.encodingExists(encoding)) {
    throw new UsageError(`--encoding: there is no encoding named ${encoding}. Try one such as utf-8 or windows-1250.`);
  }
  const decoder = iconv.getDecoder(encoding);
  for await (const block of blocks) yield Buffer.from(decoder.write(Buffer.from(block)));
  yield Buffer.from(decoder.end() ?? '');
}

const linesOf = (block: Buffer): Buffer[] =>
  block
    .toString('latin1')
    .split(/(?<=\n|\r(?!\n))/)
    .map((line) => Buffer.from(line, 'latin1'));

/** UTF-16 looks so too, until it is decoded. A table that a crash padded with zeros, or that Hive divided with \x01, does not. */
function looksBinary(text: Buffer): boolean {
  const start = text.subarray(0, 4096);
  const controls = start.filter((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1a)).length;
  const [firstLine = ''] = start.toString().split(/[\r\n]/);
  const hasHeader = !/[\0\uFFFD]/.test(firstLine) && [...',;\t|\x01'].some((sign) => firstLine.includes(sign));
  return !hasHeader && controls > 2 + start.length / 50;
}

/** Some lines that show the encoding, unless the first of them is UTF-8 or there is none within `maxBlocks`. */
async function legacySample(
  { path, start }: Document,
  signal?: AbortSignal,
  maxBlocks = Infinity,
): Promise<Buffer | undefined> {
  if (looksBinary(start)) return start;
  for await (const block of wholeLines(fileBlocks(path, signal))) {
    const lines = isAscii(block) ? [] : linesOf(block).filter((line) => !isAscii(line));
    if (lines[0]) return isUtf8(lines[0]) ? undefined : Buffer.concat(lines);
    if (--maxBlocks === 0) break;
  }
  return undefined;
}

/** Reads a text file as UTF-8. Bytes that are no text in its encoding are refused, never replaced. */
export class TextFile {
  /**
   * @param encoding undefined for UTF-8
   * @param mayLoad false if the encoding is a guess, which is good enough only to tell what the file is
   */
  private constructor(
    private readonly document: Document,
    private readonly signal: AbortSignal | undefined,
    readonly encoding?: string,
    private readonly mayLoad = true,
    readonly warnings: string[] = [],
  ) {}

  static async open(
    document: Document,
    {
      settings,
      usualEncoding = servedEncoding(document),
      isInferring,
    }: Pick<IntakeContext, 'settings' | 'usualEncoding' | 'isInferring'>,
    signal?: AbortSignal,
  ): Promise<TextFile> {
    const withEncoding = (name = 'utf-8'): TextFile =>
      new TextFile(document, signal, /^utf-?8$/i.test(name) ? undefined : name);
    const given = document.isSheet ? 'utf-8' : (markedEncoding(document.start) ?? settings.encoding);
    if (given) return withEncoding(given);
    const sample = await legacySample(document, signal, usualEncoding || isInferring ? Infinity : HEAD_BLOCKS);
    if (!sample || usualEncoding) return withEncoding(sample && usualEncoding);
    const guess = await guessEncoding(sample);
    const doubt = `${document.name} is not UTF-8, and was read as ${guess.encoding}${guess.words}. If that looks wrong, change read.encoding, or start again with --encoding.`;
    return new TextFile(document, signal, guess.encoding, isInferring === true, [doubt]);
  }

  /** Valid UTF-8 without a byte-order mark, in blocks of whole lines. */
  async *blocks(): AsyncGenerator<Buffer> {
    if (!this.mayLoad) throw await new TextFile(this.document, this.signal).refusal();
    for await (const block of this.decoded()) {
      if (!this.isSound(block)) throw await this.refusal();
      yield block;
    }
  }

  async head(): Promise<Buffer> {
    const blocks: Buffer[] = [];
    for await (const block of this.decoded()) if (blocks.push(Buffer.from(block)) === HEAD_BLOCKS) break;
    const head = Buffer.concat(blocks);
    if (!looksBinary(head)) return head;
    throw new ForeignFileError(
      `${this.document.name} is a binary file, not a table. Send CSV, TSV, JSON, Parquet or a workbook, ` +
        'as it is or packed with gzip or zip. If it is UTF-16 without a byte-order mark, pass --encoding utf-16le.',
    );
  }

  private async *decoded(): AsyncGenerator<Buffer> {
    const { path, start } = this.document;
    const bytes = fileBlocks(path, this.signal);
    let skipped = markedEncoding(start) === 'utf-8' ? 3 : 0;
    for await (const block of wholeLines(this.encoding ? transcoded(bytes, this.encoding) : bytes)) {
      yield block.subarray(skipped);
      skipped = 0;
    }
  }

  /** The decoder writes U+FFFD for what it cannot read, and only Unicode can hold that character itself. */
  private isSound(text: Buffer): boolean {
    return this.encoding ? /^(utf|ucs)/i.test(this.encoding) || !text.includes('\uFFFD') : isUtf8(text);
  }

  private async firstFaultyLine(): Promise<number> {
    let line = 1;
    for await (const block of this.decoded())
      for (const text of linesOf(block))
        if (this.isSound(text)) line++;
        else return line;
    return 1;
  }

  private async refusal(): Promise<HeadraceError> {
    const { document, encoding = 'UTF-8' } = this;
    const finding = `${sourceLocation(document.name, await this.firstFaultyLine())}: the text is not ${encoding}.`;
    const sample = await legacySample(document, this.signal);
    const guess = sample && (await guessEncoding(sample));
    return new HeadraceError(
      guess && guess.encoding !== encoding
        ? `${finding} It is probably ${guess.encoding}${guess.words}. If so, pass --encoding ${guess.encoding}, or give the source read: { encoding: '${guess.encoding}' }.`
        : `${finding} The file may be damaged, or joined from files in two encodings. Save it again as UTF-8, or pass --encoding.`,
    );
  }
}
