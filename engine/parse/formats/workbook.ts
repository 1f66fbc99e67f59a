import { posix } from 'node:path';
import { SaxesParser } from 'saxes';
import { HeadraceError } from '../../platform/support/errors.js';
import { plural, suggestion } from '../../platform/support/text.js';
import {
  BUILT_IN_FORMATS,
  customFormat,
  EPOCH_1900,
  EPOCH_1904,
  numericCellText,
  type CellFormat,
} from './cell-formats.js';
import { csvLine } from '../layout/headers.js';
import { checkColumnCount } from '../limits.js';
import type { Zip } from './zip.js';

// DuckDB's reader types a whole column by its first cell and sizes the table by its first row. Sheets from people have
// title rows and mixed columns, so each cell is read here by its own format.

export const WORKBOOK = 'xl/workbook.xml';
const MAX_ROWS = 1_048_576;
const MAX_SHARED_CHARACTERS = 500_000_000;

type Attributes = Record<string, string | undefined>;

interface XmlHandlers {
  open?(tag: string, attributes: Attributes): void;
  /** `text` is all that the element's `t` and `v` descendants hold, since the last `c` or `si` opened. */
  close?(tag: string, text: string): void;
}

interface Workbook {
  sheets: { name: string; member: string; isVisible: boolean }[];
  /** The time that day 0 stands for. */
  epoch: number;
  formats: CellFormat[];
  strings: string[];
}

export interface Sheet {
  name: string;
  /** Complete once `csv` has ended. */
  warnings: string[];
  /** The sheet as CSV with one record for each row, and dates as ISO text. */
  csv(): AsyncIterable<string>;
}

function xmlParser(handlers: XmlHandlers): { write(chunk: Buffer): void } {
  const parser = new SaxesParser();
  const decoder = new TextDecoder();
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  let text = '';
  let isValue = false;
  let isPronunciation = false;
  parser.on('opentag', ({ name, attributes }) => {
    const tag = local(name);
    if (tag === 'c' || tag === 'si') text = '';
    if (tag === 'rPh') isPronunciation = true;
    isValue = (tag === 't' || tag === 'v') && !isPronunciation;
    handlers.open?.(tag, attributes);
  });
  const addText = (more: string): void => void (isValue && (text += more));
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', ({ name }) => {
    isValue = false;
    if (local(name) === 'rPh') isPronunciation = false;
    handlers.close?.(local(name), text);
  });
  return { write: (chunk) => void parser.write(decoder.decode(chunk, { stream: true })) };
}

async function readXml(zip: Zip, member: string, handlers: XmlHandlers): Promise<void> {
  if (!zip.members.includes(member)) return;
  const parser = xmlParser(handlers);
  for await (const chunk of zip.read(member)) parser.write(chunk);
}

async function readFormats(zip: Zip): Promise<CellFormat[]> {
  const byId = new Map(BUILT_IN_FORMATS);
  const formats: CellFormat[] = [];
  let section = '';
  await readXml(zip, 'xl/styles.xml', {
    open(tag, { numFmtId, formatCode = '' }) {
      if (['numFmts', 'cellXfs', 'cellStyleXfs', 'dxfs'].includes(tag)) section = tag;
      if (tag === 'xf' && section === 'cellXfs') formats.push(byId.get(Number(numFmtId)) ?? 'number');
      if (tag === 'numFmt' && section === 'numFmts') byId.set(Number(numFmtId), customFormat(formatCode));
    },
  });
  return formats;
}

async function readWorkbook(zip: Zip, file: string): Promise<Workbook> {
  const members = new Map<string | undefined, string>();
  await readXml(zip, 'xl/_rels/workbook.xml.rels', {
    open: (_, { Id, Target = '' }) => void members.set(Id, posix.resolve('/xl', Target).slice(1)),
  });
  const book: Workbook = { sheets: [], epoch: EPOCH_1900, formats: await readFormats(zip), strings: [] };
  await readXml(zip, WORKBOOK, {
    open(tag, attributes) {
      const { name = '', state = 'visible', date1904 } = attributes;
      if (date1904 === '1' || date1904 === 'true') book.epoch = EPOCH_1904;
      if (tag !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      book.sheets.push({ name, member: members.get(id) ?? name, isVisible: state === 'visible' });
    },
  });
  let characters = 0;
  await readXml(zip, 'xl/sharedStrings.xml', {
    close(tag, text) {
      if (tag !== 'si') return;
      book.strings.push(text);
      // Each string costs memory of its own, however short it is.
      if ((characters += text.length + 32) > MAX_SHARED_CHARACTERS) {
        throw new HeadraceError(`${file} holds more text than can be read from a workbook. Save it as CSV.`);
      }
    },
  });
  return book;
}

function cellText(book: Workbook, { t: type = 'n', s: style }: Attributes, value: string): string {
  if (value === '') return '';
  if (type === 'b') return value === '1' ? 'TRUE' : 'FALSE';
  if (type !== 'n') {
    const text = type === 's' ? (book.strings[Number(value)] ?? '') : value;
    return text.replace(/_x([\dA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
  }
  return numericCellText(value, book.formats[Number(style ?? 0)] ?? 'number', book.epoch);
}

/** The position of a cell such as AB12 in its row, from 0. */
function columnOf(reference: string): number {
  return [...reference.replace(/\d+$/, '')].reduce((column, letter) => column * 26 + parseInt(letter, 36) - 9, 0) - 1;
}

async function* sheetRows(
  zip: Zip,
  book: Workbook,
  member: string,
  merges: string[] = [],
): AsyncGenerator<[row: number, cells: string[]]> {
  const finished: [number, string[]][] = [];
  let [row, column] = [0, -1];
  let cells: string[] = [];
  let cell: Attributes = {};
  const parser = xmlParser({
    open(tag, attributes) {
      if (tag === 'row') [row, column, cells] = [Number(attributes.r ?? row + 1), -1, []];
      if (tag === 'c') [cell, column] = [attributes, attributes.r ? columnOf(attributes.r) : column + 1];
      if (tag === 'mergeCell' && attributes.ref) merges.push(attributes.ref);
      if (row > MAX_ROWS) throw new Error('it has more rows than a sheet can');
    },
    close(tag, text) {
      if (tag === 'c' && text !== '') cells[column] = cellText(book, cell, text);
      if (tag === 'row' && cells.length > 0) finished.push([row, cells]);
    },
  });
  for await (const chunk of zip.read(member)) {
    parser.write(chunk);
    yield* finished.splice(0);
  }
}

/** Gives the rows that a merged cell covers its value, which the sheet stores in the first of them only. */
class MergedCells {
  filled = 0;
  private readonly byFirstRow = new Map<number, { column: number; lastRow: number }[]>();
  private open: { column: number; lastRow: number; text: string }[] = [];

  /** @param ranges such as A2:A3 */
  constructor(ranges: string[]) {
    for (const range of ranges) {
      const [first = '', last = first] = range.split(':');
      const [firstRow = 0, lastRow = 0] = [first, last].map((cell) => Number(cell.replace(/\D/g, '')));
      const merge = { column: columnOf(first), lastRow };
      if (lastRow > firstRow) this.byFirstRow.set(firstRow, [...(this.byFirstRow.get(firstRow) ?? []), merge]);
    }
  }

  fill(row: number, cells: string[]): void {
    this.open = this.open.filter(({ lastRow }) => lastRow >= row);
    for (const { column, text } of this.open) cells[column] = text;
    this.filled += this.open.length;
    for (const merge of this.byFirstRow.get(row) ?? []) {
      const text = cells[merge.column];
      if (text) this.open.push({ ...merge, text });
    }
  }
}

async function* sheetCsv(
  zip: Zip,
  book: Workbook,
  member: string,
  file: string,
  warnings: string[],
): AsyncGenerator<string> {
  // A sheet leaves out empty cells, often misstates its size, and lists merged cells last, so it takes two passes.
  let width = 0;
  const ranges: string[] = [];
  for await (const [, cells] of sheetRows(zip, book, member, ranges))
    checkColumnCount(file, (width = Math.max(width, cells.length)));
  const merged = new MergedCells(ranges);
  let written = 0;
  for await (const [row, cells] of sheetRows(zip, book, member)) {
    merged.fill(row, cells);
    const fields = Array.from({ length: width }, (_, column) => cells[column] ?? '');
    yield `${'\n'.repeat(Math.max(0, row - written - 1))}${csvLine(fields, ',')}\n`;
    written = row;
  }
  if (merged.filled > 0) warnings.push(`merged cells gave their value to ${plural(merged.filled, 'cell')} below them.`);
}

/** The one sheet of an xlsx file that the user asked for, or else the visible ones and any in `declared`. */
export async function listSheets(
  zip: Zip,
  file: string,
  wanted: string | undefined,
  declared: string[],
): Promise<Sheet[]> {
  const book = await readWorkbook(zip, file);
  const named = (wanted === undefined ? declared : [wanted]).map((name) => name.toLowerCase());
  const sheets = book.sheets.filter(
    ({ name, isVisible }) => named.includes(name.toLowerCase()) || (isVisible && wanted === undefined),
  );
  if (wanted !== undefined && sheets.length === 0) {
    const names = book.sheets.map(({ name }) => name);
    throw new HeadraceError(`--sheet: ${file} has no sheet named ${wanted}. ${suggestion(wanted, names)}`);
  }
  return sheets.map(({ name, member }) => {
    const warnings: string[] = [];
    return { name, warnings, csv: () => sheetCsv(zip, book, member, file, warnings) };
  });
}
