import { posix } from 'node:path';
import { SaxesParser } from 'saxes';
import { HeadraceError } from '../support/errors.js';
import { suggestion } from '../support/text.js';
import { csvLine } from './headers.js';
import { checkColumnCount } from './limits.js';
import type { Zip } from './zip.js';

// DuckDB's reader types a whole column by its first cell and sizes the table by its first row. Sheets from people have
// title rows and mixed columns, so each cell is read here by its own format.

export const WORKBOOK = 'xl/workbook.xml';
const MAX_ROWS = 1_048_576;
const MAX_SHARED_CHARACTERS = 500_000_000;
const DAY_MS = 86_400_000;
const BUILT_IN_DATES = [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58];
const BUILT_IN_TIMES = [18, 19, 20, 21, 32, 33, 45, 46, 47];

type Attributes = Record<string, string | undefined>;
type CellFormat = 'date' | 'time' | 'other';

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
  const byId = new Map<number, CellFormat>([
    ...BUILT_IN_DATES.map((id) => [id, 'date'] as const),
    ...BUILT_IN_TIMES.map((id) => [id, 'time'] as const),
  ]);
  const formats: CellFormat[] = [];
  let section = '';
  await readXml(zip, 'xl/styles.xml', {
    open(tag, { numFmtId, formatCode = '' }) {
      if (['numFmts', 'cellXfs', 'cellStyleXfs', 'dxfs'].includes(tag)) section = tag;
      if (tag === 'xf' && section === 'cellXfs') formats.push(byId.get(Number(numFmtId)) ?? 'other');
      if (tag !== 'numFmt' || section !== 'numFmts') return;
      const code = formatCode.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, '');
      byId.set(Number(numFmtId), /[dy]/i.test(code) ? 'date' : /[hs]/i.test(code) ? 'time' : 'other');
    },
  });
  return formats;
}

async function readWorkbook(zip: Zip, file: string): Promise<Workbook> {
  const members = new Map<string | undefined, string>();
  await readXml(zip, 'xl/_rels/workbook.xml.rels', {
    open: (_, { Id, Target = '' }) => void members.set(Id, posix.resolve('/xl', Target).slice(1)),
  });
  const book: Workbook = { sheets: [], epoch: Date.UTC(1899, 11, 30), formats: await readFormats(zip), strings: [] };
  await readXml(zip, WORKBOOK, {
    open(tag, attributes) {
      const { name = '', state = 'visible', date1904 } = attributes;
      if (date1904 === '1' || date1904 === 'true') book.epoch = Date.UTC(1904, 0, 1);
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
  const number = Number(value);
  const format = book.formats[Number(style ?? 0)] ?? 'other';
  const moment = new Date(book.epoch + Math.round(number * DAY_MS));
  // Excel writes 0.1 as 0.10000000000000001.
  if (format === 'other' || Number.isNaN(moment.getTime())) return /[.e]/i.test(value) ? String(number) : value;
  const [day = '', time = ''] = moment
    .toISOString()
    .replace(/(\.000)?Z$/, '')
    .split('T');
  if (number < 1) return time;
  return time === '00:00:00' ? day : `${day} ${time}`;
}

/** The position of a cell such as AB12 in its row, from 0. */
function columnOf(reference: string): number {
  return [...reference.replace(/\d+$/, '')].reduce((column, letter) => column * 26 + parseInt(letter, 36) - 9, 0) - 1;
}

async function* sheetRows(zip: Zip, book: Workbook, member: string): AsyncGenerator<[row: number, cells: string[]]> {
  const finished: [number, string[]][] = [];
  let [row, column] = [0, -1];
  let cells: string[] = [];
  let cell: Attributes = {};
  const parser = xmlParser({
    open(tag, attributes) {
      if (tag === 'row') [row, column, cells] = [Number(attributes.r ?? row + 1), -1, []];
      if (tag === 'c') [cell, column] = [attributes, attributes.r ? columnOf(attributes.r) : column + 1];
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

async function* sheetCsv(zip: Zip, book: Workbook, member: string, file: string): AsyncGenerator<string> {
  // A sheet leaves out empty cells, and the size that it states is often wrong, so a first pass finds its width.
  let width = 0;
  for await (const [, cells] of sheetRows(zip, book, member))
    checkColumnCount(file, (width = Math.max(width, cells.length)));
  let written = 0;
  for await (const [row, cells] of sheetRows(zip, book, member)) {
    const fields = Array.from({ length: width }, (_, column) => cells[column] ?? '');
    yield `${'\n'.repeat(Math.max(0, row - written - 1))}${csvLine(fields, ',')}\n`;
    written = row;
  }
}

/** The visible sheets of an xlsx file, or the one that the user asked for. */
export async function listSheets(zip: Zip, file: string, wanted: string | undefined): Promise<Sheet[]> {
  const book = await readWorkbook(zip, file);
  const sheets = book.sheets.filter(({ name, isVisible }) =>
    wanted === undefined ? isVisible : name.toLowerCase() === wanted.toLowerCase(),
  );
  if (wanted !== undefined && sheets.length === 0) {
    const names = book.sheets.map(({ name }) => name);
    throw new HeadraceError(`--sheet: ${file} has no sheet named ${wanted}. ${suggestion(wanted, names)}`);
  }
  return sheets.map(({ name, member }) => ({ name, csv: () => sheetCsv(zip, book, member, file) }));
}
