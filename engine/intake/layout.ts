import type { SourcePlan } from '../definition/source.js';
import { HeadraceError, UsageError } from '../support/errors.js';
import type { Document } from './documents.js';
import { headerKey } from './headers.js';
import { checkColumnCount, MAX_COLUMNS } from './limits.js';
import { ForeignFileError } from './match-source.js';
import { RecordCursor } from './records.js';

const SEPARATORS = [',', ';', '\t', '|'];
const MAX_TITLE_ROWS = 50;
const SAMPLE_ROWS = 200;

/** Where the table is in a text file, and how it is divided. */
export interface Layout {
  separator: string;
  headers: string[];
  /** The header row as written, so that it is known when it comes again. */
  headerText?: string;
  /** Rows begin after this line. */
  headerLine: number;
  /** The lines above the header that have text. */
  titles: string[];
  /** How many fields rows usually have: more than the headers where they end in empty columns. */
  paddedWidth: number;
}

interface SampleRow {
  line: number;
  text: string;
  fields: string[];
}

interface Sample {
  separator: string;
  rows: SampleRow[];
  /** The commonest number of fields, and how many rows have it. */
  width: number;
  regularRows: number;
}

function parseSeparator(setting: string): string {
  const separator = ['tab', '\\t'].includes(setting.toLowerCase()) ? '\t' : setting;
  if (Buffer.byteLength(separator) === 1 && !/["\r\n\da-z]/i.test(separator)) return separator;
  throw new UsageError(`--separator must be one sign such as ";", or the word tab, but it is "${setting}".`);
}

function commonest(counts: number[]): number {
  const tally = new Map<number, number>();
  for (const count of counts) tally.set(count, (tally.get(count) ?? 0) + 1);
  return [...tally].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

function sample(document: Pick<Document, 'name' | 'isSheet'>, head: Buffer, separator: string, skip: number): Sample {
  const cursor = new RecordCursor(document.name, separator, document.isSheet);
  cursor.feed(head);
  cursor.finish();
  const rows: SampleRow[] = [];
  while (rows.length < SAMPLE_ROWS && cursor.advance()) {
    if (cursor.line <= skip || cursor.isBlank()) continue;
    rows.push({ line: cursor.line, text: cursor.text(), fields: cursor.fields() });
  }
  const width = commonest(rows.map(({ fields }) => fields.length));
  return { separator, rows, width, regularRows: rows.filter(({ fields }) => fields.length === width).length };
}

/** The number of fields up to the last one that holds something. */
function filledWidth(fields: string[]): number {
  return fields.findLastIndex((field) => field.trim() !== '') + 1;
}

function paddedWidth(rows: SampleRow[], width: number): number {
  const usual = commonest(rows.map(({ fields }) => (filledWidth(fields) > width ? width : fields.length)));
  return Math.max(usual, width);
}

function underHeader({ separator, rows }: Sample, position: number): Layout {
  const { fields, text, line } = rows[position]!;
  const below = rows.slice(position + 1);
  // A last column without a name is real if most rows fill it. Otherwise a value there is a sign of a shifted row.
  const usuallyFilled = commonest(below.map((row) => filledWidth(row.fields)));
  const width = Math.max(filledWidth(fields), Math.min(fields.length, usuallyFilled));
  return {
    separator,
    headers: fields.slice(0, width).map((header) => header.replaceAll('\0', '').trim()),
    headerText: text,
    headerLine: line,
    titles: rows.slice(0, position).map((row) => row.text),
    paddedWidth: paddedWidth(below, width),
  };
}

/** The row, under any separator, that names most columns of one source. */
function findHeader(samples: Sample[], sources: SourcePlan[]): { sample: Sample; position: number } | undefined {
  const spellings = sources.map(({ columns }) => columns.map(({ name, aliases }) => [name, ...aliases].map(headerKey)));
  let best: { sample: Sample; position: number; named: number } | undefined;
  for (const sample of samples) {
    for (const [position, { fields }] of sample.rows.slice(0, MAX_TITLE_ROWS + 1).entries()) {
      const keys = new Set(fields.slice(0, MAX_COLUMNS).map(headerKey));
      for (const columns of spellings) {
        const named = columns.filter((names) => names.some((name) => keys.has(name))).length;
        if (named >= Math.min(2, columns.length) && named > (best?.named ?? 0)) best = { sample, position, named };
      }
    }
  }
  return best;
}

function withoutHeader(file: string, samples: Sample[], sources: SourcePlan[], skip: number): Layout | undefined {
  for (const { separator, rows } of samples) {
    const fitting = sources.filter(({ header, columns: { length } }) => {
      const fits = rows.filter(({ fields }) => fields.length >= length && filledWidth(fields) <= length);
      return header === 'optional' && fits.length * 2 >= rows.length;
    });
    if (fitting.length > 1) {
      throw new HeadraceError(`${file} has no header row and fits more than one source. Name one with --source.`);
    }
    const headers = fitting[0]?.columns.map(({ name }) => name);
    if (headers)
      return { separator, headers, headerLine: skip, titles: [], paddedWidth: paddedWidth(rows, headers.length) };
  }
  return undefined;
}

/** With no source to go by, the header is the first row that is about as full as the rows are wide. */
function guessHeader(sample: Sample): Layout {
  const filled = sample.rows.map(({ fields }) => fields.filter((field) => field.trim() !== '').length);
  const usual = commonest(filled);
  const position = sample.rows.findIndex(
    ({ fields }, index) => fields.length >= sample.width - 1 && filled[index]! * 2 > usual,
  );
  return underHeader(sample, Math.max(0, position));
}

function chooseLayout(file: string, samples: Sample[], sources: SourcePlan[], skip: number): Layout {
  const found = findHeader(samples, sources);
  if (!found) return withoutHeader(file, samples, sources, skip) ?? guessHeader(samples[0]!);

  // Where files were joined, the first may have had no header: the rows above the one found are then data.
  const layout = underHeader(found.sample, found.position);
  const above = found.sample.rows.slice(0, found.position);
  if (!above.some(({ fields }) => filledWidth(fields) === layout.headers.length)) return layout;
  const joined = withoutHeader(file, [found.sample], sources, skip);
  return joined ? { ...joined, headerText: layout.headerText } : layout;
}

/** Finds the separator and the header in the first lines of a file. Without `sources` it goes by their shape alone. */
export function findLayout(
  document: Pick<Document, 'name' | 'isSheet'>,
  head: Buffer,
  sources: SourcePlan[],
  separatorSetting?: string,
): Layout {
  const declared = /^"?sep=([^\w"\r\n])"?[,;\t]*[\r\n]/i.exec(head.toString('utf8', 0, 4096))?.[1];
  const given = document.isSheet ? ',' : (separatorSetting ?? declared);
  const skip = declared ? 1 : 0;
  const regularity = ({ width, regularRows }: Sample): number => (width > 1 ? regularRows : 0);
  const samples = (given === undefined ? SEPARATORS : [parseSeparator(given)])
    .map((separator) => sample(document, head, separator, skip))
    .sort((a, b) => regularity(b) - regularity(a) || b.width - a.width);
  if (samples.some(({ rows }) => rows.length === 0)) {
    throw new ForeignFileError(`${document.name} is empty. Check that its export or download finished.`);
  }
  const layout = chooseLayout(document.name, samples, sources, skip);
  checkColumnCount(document.name, layout.headers.length);
  return layout;
}
