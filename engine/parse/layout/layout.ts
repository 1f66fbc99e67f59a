import type { SourcePlan } from '../../definition/source.js';
import { HeadraceError, UsageError } from '../../platform/support/errors.js';
import { commonest, filledWidth, kindOf } from '../formats/cell-kinds.js';
import type { Document } from '../formats/documents.js';
import {
  countUnitRows,
  guessHeaderRows,
  joinedHeaders,
  MAX_TITLE_ROWS,
  shapeOf,
  type HeaderRows,
  type SampleRow,
} from './header-rows.js';
import { headerKey, headerName } from './headers.js';
import { checkColumnCount, MAX_COLUMNS } from '../limits.js';
import { ForeignFileError } from './match-source.js';
import { RecordCursor } from '../formats/records.js';
import type { Layout } from '../table.js';
import { headersFor } from './unpivot.js';

const SEPARATORS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 200;

/** The first rows of a file, divided by one separator. */
interface Sample {
  separator: string;
  rows: SampleRow[];
  /** The number of fields in the table's rows, and how many rows have it. */
  width: number;
  regularRows: number;
}

interface Candidate extends HeaderRows {
  sample: Sample;
}

function parseSeparator(setting: string): string {
  const separator = ['tab', '\\t'].includes(setting.toLowerCase()) ? '\t' : setting;
  if (Buffer.byteLength(separator) === 1 && !/["\r\n\da-z]/i.test(separator)) return separator;
  throw new UsageError(`--separator must be one sign such as ";", or the word tab, but it is "${setting}".`);
}

/** The commonest number of fields, unless a long preamble or long notes outnumber the rows of a wider table. */
function tableWidth(rows: SampleRow[]): number {
  const counts = rows.map(({ fields }) => fields.length);
  const usual = commonest(counts);
  const wider = commonest(counts.filter((count) => count > usual));
  const [first, last] = [counts.indexOf(wider), counts.lastIndexOf(wider)];
  const isBlock = last > first && counts.slice(first, last).every((count) => count === wider);
  const hasFigures = (position: number): boolean => rows[position]!.fields.some((field) => kindOf(field) === 'figure');
  return isBlock && !hasFigures(first) && hasFigures(last) ? wider : usual;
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
  const width = tableWidth(rows);
  return { separator, rows, width, regularRows: rows.filter(({ fields }) => fields.length === width).length };
}

function paddedWidth(rows: SampleRow[], width: number): number {
  const usual = commonest(rows.map(({ fields }) => (filledWidth(fields) > width ? width : fields.length)));
  return Math.max(usual, width);
}

/** R's write.table puts a quoted name before each row, and no field for it in the header. */
function hasRowNames([header, ...below]: SampleRow[], separator: string): boolean {
  const { text, fields } = header!;
  return (
    below.length > 1 &&
    text === fields.map((field) => `"${field}"`).join(separator) &&
    below.every((row) => row.text.startsWith('"') && row.fields.length === fields.length + 1) &&
    below.some((row) => row.fields.at(-1) !== '') &&
    new Set(below.map((row) => row.fields[0])).size === below.length
  );
}

function underHeader({ sample: { separator, rows }, first, last }: Candidate): Layout {
  const names = joinedHeaders(rows, { first, last });
  if (hasRowNames(rows.slice(last), separator)) names.unshift('');
  const start = last + 1 + countUnitRows(rows, last + 1);
  const below = rows.slice(start);
  // A last column without a name is real if several rows fill it. One value there is a sign of a shifted row.
  const filled = below.filter(({ fields }) => fields.length <= names.length).map(({ fields }) => filledWidth(fields));
  const oftenFilled = filled.toSorted((a, b) => b - a)[Math.max(1, Math.floor(filled.length / 10))] ?? 0;
  const usuallyFilled = commonest(below.map(({ fields }) => filledWidth(fields)));
  const width = Math.max(filledWidth(names), Math.min(names.length, Math.max(oftenFilled, usuallyFilled)));
  const texts = (from: number, to: number): string[] => rows.slice(from, to).map(({ text }) => text);
  return {
    separator,
    headers: names.slice(0, width),
    headerText: rows[last]!.text,
    headerLine: rows[start - 1]!.line,
    titles: texts(0, first),
    units: texts(last + 1, start),
    paddedWidth: paddedWidth(below, width),
    sample: rows,
    shape: shapeOf(below),
  };
}

/** Of the header that the file's shape suggests and every single row, the one that names most columns of one source. */
function findHeader(samples: Sample[], sources: SourcePlan[]): Candidate | undefined {
  const spellings = sources.map(({ columns }) =>
    columns.filter(({ flagOf }) => !flagOf).map(({ name, aliases }) => [name, ...aliases].map(headerKey)),
  );
  let best: { candidate: Candidate; named: number } | undefined;
  const consider = (candidate: Candidate, winsTie = false): void => {
    const headers = joinedHeaders(candidate.sample.rows, candidate).slice(0, MAX_COLUMNS);
    const keysOf = (names: string[]): Set<string> => new Set(names.map((name, at) => headerKey(headerName(name, at))));
    const plainKeys = keysOf(headers);
    for (const [index, columns] of spellings.entries()) {
      const keys = sources[index]!.unpivot ? keysOf(headersFor(sources[index]!, headers)) : plainKeys;
      const named = columns.filter((names) => names.some((name) => keys.has(name))).length;
      if (named >= Math.min(2, columns.length) && named + (winsTie ? 0.5 : 0) > (best?.named ?? 0))
        best = { candidate, named };
    }
  };
  const most = Math.max(...spellings.map(({ length }) => length));
  for (const sample of samples) {
    for (const position of sample.rows.slice(0, MAX_TITLE_ROWS + 1).keys()) {
      if (best?.named !== most) consider({ sample, first: position, last: position });
    }
  }
  // One row of a taller header can name a wide table's columns by itself, and yet lose what the others add to them.
  const hasWideSource = sources.some(({ unpivot }) => unpivot);
  if (best?.named !== most || hasWideSource)
    consider(guessHeader(best?.candidate.sample ?? samples[0]!), hasWideSource);
  return best?.candidate;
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
      return {
        separator,
        headers,
        headerLine: skip,
        titles: [],
        units: [],
        paddedWidth: paddedWidth(rows, headers.length),
        sample: rows,
        shape: shapeOf(rows),
      };
  }
  return undefined;
}

function guessHeader(sample: Sample): Candidate {
  return { sample, ...guessHeaderRows(sample.rows, sample.width) };
}

function chooseLayout(file: string, samples: Sample[], sources: SourcePlan[], skip: number): Layout {
  const found = sources.length > 0 ? findHeader(samples, sources) : undefined;
  if (!found) return withoutHeader(file, samples, sources, skip) ?? underHeader(guessHeader(samples[0]!));

  // Where files were joined, the first may have had no header: the rows above the one found are then data.
  const layout = underHeader(found);
  const above = found.sample.rows.slice(0, found.first);
  if (!above.some(({ fields }) => filledWidth(fields) === layout.headers.length)) return layout;
  const joined = withoutHeader(file, [found.sample], sources, skip);
  return joined ? { ...joined, headerText: layout.headerText } : layout;
}

/** The likelier separator first: the one that divides more rows evenly. Values often hold commas, and seldom tabs. */
function byLikelihood(a: Sample, b: Sample): number {
  const regularity = ({ width, regularRows }: Sample): number => (width > 1 ? regularRows : 0);
  const isTab = ({ separator, width }: Sample): number => Number(separator === '\t' && width > 1);
  return regularity(b) - regularity(a) || isTab(b) - isTab(a) || b.width - a.width;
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
  const samples = (given === undefined ? SEPARATORS : [parseSeparator(given)])
    .map((separator) => sample(document, head, separator, skip))
    .sort(byLikelihood);
  if (samples.some(({ rows }) => rows.length === 0)) {
    throw new ForeignFileError(`${document.name} is empty. Check that its export or download finished.`);
  }
  checkColumnCount(document.name, filledWidth(samples[0]!.rows[0]!.fields));
  const layout = chooseLayout(document.name, samples, sources, skip);
  checkColumnCount(document.name, layout.headers.length);
  return layout;
}
