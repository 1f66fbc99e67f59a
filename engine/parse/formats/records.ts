import { MAX_ROW_BYTES, rowTooLong } from '../limits.js';

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const CTRL_Z = 0x1a;

/**
 * `clean` is CSV by the book. `loose` has one sensible reading but must be written again for DuckDB: 5" pipe, spaces
 * around quotes, Spark's \". `broken` has a quote that never closes.
 */
type Form = 'clean' | 'loose' | 'broken';

export type CsvRecord = Pick<
  RecordCursor,
  'data' | 'start' | 'end' | 'line' | 'fieldCount' | 'form' | 'hasNul' | 'text' | 'fields'
>;

/**
 * Finds the records of delimited text without making strings of them. It is a cursor, for speed: after `advance` its
 * fields describe the current record.
 *
 * CSV libraries cannot do this job: they neither give physical lines nor carry on after a stray quote, which would
 * otherwise swallow every row up to the next one.
 */
export class RecordCursor {
  data: Buffer = Buffer.alloc(0);
  start = 0;
  /** Where the record's line end begins. */
  end = 0;
  /** Where the next record begins. */
  next = 0;
  /** The physical line on which the record begins. */
  line = 0;
  fieldCount = 0;
  form: Form = 'clean';

  private readonly separator: number;
  private view = new DataView(this.data.buffer);
  private isLastBlock = false;
  private nextLine = 1;
  private innerLines = 0;
  private usesBackslash = false;
  // Where each byte next occurs. Searching again only once it is passed keeps the scan linear.
  private nextLf = -1;
  private nextCr = -1;
  private nextQuote = -1;
  private nextNul = -1;

  /** @param isSheet whether to count rows instead of lines, as a spreadsheet does */
  constructor(
    private readonly file: string,
    separator: string,
    private readonly isSheet = false,
  ) {
    this.separator = separator.charCodeAt(0);
  }

  /** Adds a block of whole lines. */
  feed(block: Buffer): void {
    this.data = this.next < this.data.length ? Buffer.concat([this.data.subarray(this.next), block]) : block;
    this.view = new DataView(this.data.buffer, this.data.byteOffset, this.data.length);
    this.next = 0;
    this.nextLf = this.nextCr = this.nextQuote = this.nextNul = -1;
  }

  /** Copies an unfinished record out of its block, which is about to be overwritten. */
  keepRest(): void {
    const rest = Buffer.from(this.data.subarray(this.next));
    this.next = this.data.length;
    this.feed(rest);
  }

  /** Says that no more blocks will come. */
  finish(): void {
    this.isLastBlock = true;
  }

  /** Moves to the next record, or gives false when that needs another block. */
  advance(): boolean {
    const start = (this.start = this.next);
    if (start >= this.data.length) return false;
    if (this.nextLf < start) this.nextLf = this.find(LF);
    if (this.nextCr < start) this.nextCr = this.find(CR);
    if (this.nextQuote < start) this.nextQuote = this.find(QUOTE);
    if (this.nextNul < start) this.nextNul = this.find(0);
    const lineEnd = Math.min(this.nextLf, this.nextCr);

    this.usesBackslash = false;
    if (this.nextQuote >= lineEnd) {
      this.form = 'clean';
      this.end = lineEnd;
      this.innerLines = 0;
      this.fieldCount = this.countSeparators(start, lineEnd) + 1;
    } else if (!this.readQuoted(lineEnd)) return false;

    if (this.end - start > MAX_ROW_BYTES) throw rowTooLong(this.file, this.nextLine);
    const isCrLf = this.data[this.end] === CR && this.data[this.end + 1] === LF;
    this.next = Math.min(this.data.length, this.end + (isCrLf ? 2 : 1));
    this.line = this.nextLine;
    this.nextLine += this.isSheet ? 1 : 1 + this.innerLines;
    return true;
  }

  get hasNul(): boolean {
    return this.nextNul < this.end;
  }

  /** Whether the record holds nothing: an empty line, or a spreadsheet's row of bare separators. */
  isBlank(): boolean {
    for (let index = this.start; index < this.end; index++) {
      const byte = this.data[index];
      if (byte === QUOTE && this.data[index + 1] === QUOTE && this.data[index + 2] !== QUOTE) index++;
      else if (byte !== this.separator && byte !== SPACE && byte !== 0x09 && byte !== CTRL_Z && byte !== 0)
        return false;
    }
    return true;
  }

  text(): string {
    return this.data.toString('utf8', this.start, this.end);
  }

  fields(): string[] {
    if (this.form === 'broken') return this.text().split(String.fromCharCode(this.separator));
    const fields: string[] = [];
    this.scan(fields);
    return fields;
  }

  /** The current record, in a form that lasts when the cursor moves on. */
  copy(): CsvRecord {
    const { line, fieldCount, form, hasNul } = this;
    const [data, fields] = [Buffer.from(this.data.subarray(this.start, this.end)), this.fields()];
    return {
      data,
      start: 0,
      end: data.length,
      line,
      fieldCount,
      form,
      hasNul,
      text: () => data.toString(),
      fields: () => fields,
    };
  }

  private find(byte: number): number {
    const index = this.data.indexOf(byte, this.start);
    return index < 0 ? this.data.length : index;
  }

  /** Looks at four bytes at a time: this loop sees nearly every byte of a file. */
  private countSeparators(start: number, end: number): number {
    const { view, data, separator } = this;
    const pattern = Math.imul(separator, 0x01010101);
    let count = 0;
    let index = start;
    for (; index + 4 <= end; index += 4) {
      const word = view.getInt32(index, true) ^ pattern;
      const zeroBytes = ~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word | 0x7f7f7f7f);
      count += Math.imul(zeroBytes >>> 7, 0x01010101) >>> 24;
    }
    for (; index < end; index++) if (data[index] === separator) count++;
    return count;
  }

  private readQuoted(lineEnd: number): boolean {
    let form = this.scan();
    if (form === undefined) return false;
    if (form !== 'clean' && this.data.subarray(this.start, Math.max(lineEnd, this.end + 1)).includes('\\"')) {
      this.usesBackslash = true;
      const escaped = this.scan();
      if (escaped === undefined) return false;
      this.usesBackslash = escaped !== 'broken';
      form = this.usesBackslash ? 'loose' : this.scan()!;
    }
    if (form === 'broken') {
      // Only this line is lost. The next one starts afresh.
      this.end = lineEnd;
      this.innerLines = 0;
    }
    this.form = form;
    return true;
  }

  /** Walks the record field by field. Gives undefined when a quote is still open at the end of the block. */
  private scan(fields?: string[]): Form | undefined {
    const { data, separator, usesBackslash } = this;
    const limit = Math.min(data.length, this.start + MAX_ROW_BYTES + 1);
    let form: Form = 'clean';
    let lines = 0;
    let index = this.start;
    for (let count = 1; ; count++, index++) {
      const fieldStart = index;
      while (data[index] === SPACE && separator !== SPACE) index++;
      const opening = data[index] === QUOTE ? index : -1;
      let closing = -1;
      if (opening >= 0) {
        const linesBefore = lines;
        for (index++; index < limit && closing < 0; index++) {
          const byte = data[index];
          if (byte === QUOTE) {
            if (data[index + 1] === QUOTE) index++;
            else closing = index;
          } else if (byte === LF || (byte === CR && data[index + 1] !== LF)) lines++;
          else if (usesBackslash && byte === BACKSLASH && (data[index + 1] === QUOTE || data[index + 1] === byte))
            index++;
        }
        this.end = index;
        if (closing < 0) return this.isLastBlock || limit < data.length ? 'broken' : undefined;
        while (data[index] === SPACE && separator !== SPACE) index++;
        if (opening > fieldStart || index > closing + 1) form = 'loose';
        if (!this.endsField(index)) {
          if (lines > linesBefore) return 'broken';
          // The quotes are part of the text, as in: "Big" pipe.
          closing = -1;
          index = fieldStart;
        }
      }
      if (closing < 0) {
        let quotes = 0;
        for (; !this.endsField(index); index++) if (data[index] === QUOTE) quotes++;
        if (opening >= 0 && quotes % 2 === 1) return 'broken';
        if (quotes > 0) form = 'loose';
        fields?.push(data.toString('utf8', fieldStart, index));
      } else {
        fields?.push(
          data.toString('utf8', opening + 1, closing).replace(usesBackslash ? /\\(["\\])|"(")/g : /"(")()/g, '$1$2'),
        );
      }
      if (data[index] !== separator) {
        this.end = index;
        this.fieldCount = count;
        this.innerLines = lines;
        return form;
      }
    }
  }

  private endsField(index: number): boolean {
    const byte = this.data[index];
    return byte === this.separator || byte === LF || byte === CR || byte === undefined;
  }
}

/** Feeds `blocks` to the cursor, and pauses each time that it has records to give. */
export async function* feedCursor(cursor: RecordCursor, blocks: AsyncIterable<Buffer>): AsyncGenerator<RecordCursor> {
  for await (const block of blocks) {
    cursor.feed(block);
    yield cursor;
    cursor.keepRest();
  }
  cursor.finish();
  yield cursor;
}
