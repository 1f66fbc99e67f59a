import { HeadraceError } from '../../platform/support/errors.js';
import { filledCount, filledWidth, kindOf } from '../formats/cell-kinds.js';
import { cellsOver } from './header-rows.js';
import { headerKey } from './headers.js';
import type { CsvRecord } from '../formats/records.js';
import type { Layout } from '../table.js';
import { shortened, sourceLocation } from '../wording.js';

const withoutDigits = (text: string): string => headerKey(text).replace(/\d/g, '');

/** Refuses a file in which rows follow another header, or the same one under another title. */
export class SecondTableGuard {
  private readonly above: string[];
  private readonly headerStart: Buffer | undefined;
  /** Whether a blank line or a title came since the last row, and before that row. */
  private gaps = [false, false];
  private title: string | undefined;
  private header: { line: number; text: string; width: number; notes: number } | undefined;

  constructor(
    private readonly file: string,
    private readonly layout: Layout,
  ) {
    const { sample, headerLine, headerText = '', separator } = layout;
    this.above = sample.filter(({ line }) => line <= headerLine).map(({ text }) => text);
    const end = headerText.indexOf(separator);
    this.headerStart = end > 0 ? Buffer.from(headerText.slice(0, end + 1)) : undefined;
  }

  takeBlank(): void {
    this.gaps[0] = true;
  }

  /** Pages and joined exports repeat their title too, perhaps with another number or date. */
  takeRepeatedHeader(record: CsvRecord): void {
    const { title } = this;
    if (title && !this.above.some((text) => withoutDigits(text) === withoutDigits(title))) this.suspect(record);
    this.title = undefined;
  }

  take(record: CsvRecord, isSparse: boolean, isNote: boolean): void {
    const { header, gaps, headerStart } = this;
    if (header) return this.follow(header, record, isNote);
    if (isSparse && filledCount(record.fields()) === 1) {
      if (gaps[0] || this.layout.titles.length > 0) this.title = record.text();
      return this.takeBlank();
    }
    const { data, start } = record;
    const startsAlike = headerStart?.[0] === data[start] && headerStart!.every((byte, at) => byte === data[start + at]);
    // In a file with a blank line after every row, a gap says nothing.
    const isAfterGap = gaps[0]! && (!gaps[1] || this.title !== undefined);
    if ((isAfterGap || startsAlike) && this.isHeader(record, isAfterGap, startsAlike)) this.suspect(record);
    [gaps[0], gaps[1], this.title] = [false, gaps[0]!, undefined];
  }

  private isHeader(record: CsvRecord, isAfterGap: boolean, startsAlike: boolean): boolean {
    const { shape, headers } = this.layout;
    const fields = record.fields();
    if (this.above.includes(record.text()) || fields.map(headerKey).join() === headers.map(headerKey).join())
      return false;
    if (shape.figures.length === 0) return isAfterGap && fields.some((cell, at) => cell !== '' && cell === headers[at]);
    const { words, names, values } = cellsOver(fields, shape);
    return values.length === 0 && names.length > (words.length > 0 || startsAlike ? 0 : 1);
  }

  private suspect(record: CsvRecord): void {
    this.header = { line: record.line, text: record.text(), width: filledWidth(record.fields()), notes: 0 };
  }

  /** A narrower table could pass for notes, but for its rows of figures. */
  private follow(header: NonNullable<SecondTableGuard['header']>, record: CsvRecord, isNote: boolean): void {
    const fields = record.fields();
    const isRow = filledWidth(fields) === header.width && fields.some((cell) => kindOf(cell) === 'figure');
    if (isNote && !(isRow && ++header.notes > 1)) return;
    throw new HeadraceError(
      `${sourceLocation(this.file, header.line)}: "${shortened(header.text)}" looks like the header of a second table. ` +
        'Save each table as a file or a sheet of its own. If the line is a row, correct it.',
    );
  }
}
