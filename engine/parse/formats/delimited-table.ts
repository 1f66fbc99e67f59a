import { formatCount, plural } from '../../platform/support/text.js';
import type { TextFile } from './decode.js';
import type { Document } from './documents.js';
import { csvLine } from '../layout/headers.js';
import { findLayout } from '../layout/layout.js';
import { mayBeNote, startsNotes } from '../notes.js';
import type { Records } from '../parquet/fields.js';
import { RecordBuffer } from '../parquet/record-buffer.js';
import { writeRecords } from '../parquet/write-records.js';
import { feedCursor, RecordCursor, type CsvRecord } from './records.js';
import { SecondTableGuard } from '../layout/second-table.js';
import { Spool } from './spool.js';
import type { Layout, IntakeContext, Loaded, PartWriter, Table } from '../table.js';
import { shortened } from '../wording.js';

const BOM_FIRST_BYTE = 0xef;
const QUOTE = 0x22;
const MAX_NOTES = 200;
/** "Source: a, b" has as many fields as a row of a table this narrow may. */
const NARROW = 4;
const COLON = 0x3a;

function misfit(cursor: CsvRecord, width: number): [cause: string, reason: string] {
  if (cursor.hasNul) {
    return ['Holds zero bytes', 'The row holds zero bytes, so the file is damaged here. Export or copy it again.'];
  }
  if (cursor.form === 'broken') {
    return [
      'A quote is not closed',
      'A quote opens a value and is not properly closed. Close it, and write a quote inside a value twice.',
    ];
  }
  const counts = `The row has ${plural(cursor.fieldCount, 'field')} where ${formatCount(width)} are expected.`;
  return cursor.fieldCount < width
    ? ['Too few fields', `${counts} It may have been cut short; complete it, or download the file again.`]
    : ['Too many fields', `${counts} A value probably holds the separator; put that value in double quotes.`];
}

/** Sorts the records of a file into rows, misshapen ones, and the notes below the table. */
class RecordSorter {
  readonly rows = new RecordBuffer();
  readonly misshapen: Spool;
  /** The latest records, for as long as they look like notes. They are rows after all if a row follows. */
  readonly notes: CsvRecord[] = [];
  private isAfterBlank = false;
  private readonly header: Buffer | undefined;
  private readonly separator: number;

  constructor(
    private readonly layout: Layout,
    private readonly guard: SecondTableGuard,
    scratch: string,
  ) {
    this.misshapen = new Spool(scratch, ',');
    this.header = layout.headerText === undefined ? undefined : Buffer.from(layout.headerText);
    this.separator = layout.separator.charCodeAt(0);
  }

  take(cursor: RecordCursor): void {
    if (cursor.line <= this.layout.headerLine) return;
    if (this.isHeader(cursor)) return this.guard.takeRepeatedHeader(cursor);
    const isBlank = cursor.isBlank();
    if (isBlank) this.guard.takeBlank();
    else {
      const isSparse = this.isSparse(cursor);
      const isNote = this.isNote(cursor, isSparse);
      this.guard.take(cursor, isSparse, isNote);
      if (isNote) this.notes.push(cursor.copy());
      else {
        if (this.notes.length > 0) for (const record of this.notes.splice(0)) this.add(record);
        this.add(cursor);
      }
    }
    this.isAfterBlank = isBlank;
  }

  /** Nearly every row is cleared here by a few bytes, without making strings of it. */
  private isSparse({ data, start, end, fieldCount }: RecordCursor): boolean {
    const width = this.layout.headers.length;
    let last = end - 1;
    while (last > start && (data[last] === this.separator || data[last] === QUOTE)) last--;
    return width > 1 && (fieldCount < width || end - 1 - last >= width - 1);
  }

  private isNote(cursor: RecordCursor, isSparse: boolean): boolean {
    const width = this.layout.headers.length;
    if (width < 2 || this.notes.length >= MAX_NOTES) return false;
    if (this.notes.length > 0) return this.isAfterBlank || mayBeNote(cursor.fields(), width);
    if (!isSparse && !this.isAfterBlank && !(width <= NARROW && this.startsWithLabel(cursor))) return false;
    return !cursor.hasNul && startsNotes(cursor.fields(), width, this.isAfterBlank);
  }

  /** Whether the record begins with a word and a colon. */
  private startsWithLabel({ data, start }: RecordCursor): boolean {
    let index = start;
    while (data[index]! > COLON) index++;
    return data[index] === COLON;
  }

  private add(cursor: CsvRecord): void {
    if (!this.addRow(cursor)) {
      const raw = cursor.text().replaceAll('\0', '\uFFFD');
      this.misshapen.addFields(cursor.line, [...misfit(cursor, this.layout.headers.length), raw]);
    }
  }

  private addRow(cursor: CsvRecord): boolean {
    const { data, start, end, line, form, fieldCount } = cursor;
    const width = this.layout.headers.length;
    // An empty field too many is excused only where rows usually have it: a stray separator leaves one as well.
    if (form === 'broken' || cursor.hasNul || (fieldCount !== width && fieldCount !== this.layout.paddedWidth)) {
      return false;
    }
    let trimmedEnd = end;
    while (end - trimmedEnd < fieldCount - width && data[trimmedEnd - 1] === this.separator) trimmedEnd--;
    if (form === 'clean' && end - trimmedEnd === fieldCount - width) {
      this.rows.add(line, data, start, trimmedEnd);
      return true;
    }
    const fields = cursor.fields();
    if (fields.slice(width).some((field) => field.trim() !== '')) return false;
    const strict = Buffer.from(csvLine(fields.slice(0, width), this.layout.separator));
    this.rows.add(line, strict, 0, strict.length);
    return true;
  }

  /** Joined files repeat their header, each perhaps with its byte-order mark. */
  private isHeader({ data, start, end }: RecordCursor): boolean {
    const from = data[start] === BOM_FIRST_BYTE ? start + 3 : start;
    return (
      this.header?.length === end - from && this.header[0] === data[from] && this.header.compare(data, from, end) === 0
    );
  }
}

async function load(
  document: Document,
  text: TextFile,
  layout: Layout,
  context: IntakeContext,
  parts: PartWriter,
): Promise<Loaded> {
  const sorter = new RecordSorter(layout, new SecondTableGuard(document.name, layout), context.scratch);
  const { rows, misshapen } = sorter;
  async function* groups(): AsyncGenerator<Records> {
    const cursor = new RecordCursor(document.name, layout.separator, document.isSheet);
    for await (const records of feedCursor(cursor, text.blocks())) {
      while (records.advance()) {
        sorter.take(records);
        if (!rows.isFull) continue;
        context.progress?.(`${document.name}: read ${plural(cursor.line, 'line')}`);
        yield rows.take();
      }
      rows.flush();
      await misshapen.flush();
    }
    if (rows.rows > 0) yield rows.take();
  }
  await writeRecords({ groups: groups(), buffer: rows, separator: layout.separator }, parts, context.session.signal);

  const skipped = (lines: string[], where: string): string[] =>
    lines
      .slice(0, 1)
      .map((first) => `skipped ${plural(lines.length, 'line')} ${where}, beginning "${shortened(first)}".`);
  const remarks = [
    ...skipped(layout.titles, 'above the header'),
    ...skipped(layout.units, 'of units or tags below the header'),
    ...skipped(
      sorter.notes.map((note) => note.text()),
      'of notes below the table',
    ),
    ...(document.sheet?.warnings ?? []),
  ];
  const warnings = [...text.warnings, ...remarks.map((remark) => `${document.name}: ${remark}`)];
  return { misshapen: misshapen.rows > 0 ? misshapen.query('line', ['cause', 'reason', 'raw']) : undefined, warnings };
}

/** CSV and its kin. This thread finds and numbers the records, byte by byte; others divide them into values. */
export function openDelimited(document: Document, text: TextFile, head: Buffer, context: IntakeContext): Table {
  const layout = findLayout(document, head, context.sources, context.settings.separator);
  return {
    headers: layout.headers,
    separator: layout.separator,
    mayHaveTotals: true,
    layout,
    load: (parts) => load(document, text, layout, context, parts),
  };
}
