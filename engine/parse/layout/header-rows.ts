import { commonest, filledCount, filledWidth, kindOf } from '../formats/cell-kinds.js';
import { periodOf } from './periods.js';

export const MAX_TITLE_ROWS = 50;
const MAX_HEADER_ROWS = 3;
const MAX_UNIT_ROWS = 3;
const MAX_METADATA_ROWS = 12;
/** How many rows, and of each how many cells, show what a column holds. */
const BODY_ROWS = 30;
const JUDGED_COLUMNS = 100;
/** A preamble may hold a small table of its own, such as a statement's opening balance. */
const MAX_PREAMBLE_FIGURE_ROWS = 2;

const UNIT_WORDS =
  'utc|gmt|deg ?[cfk]?|degrees?.*|[kcmµn]?(m|g|s|l|pa|w|wh|v|a|hz|j)[23²³]?|hpa|mbar|bar|psi|pp[mb]|ft|in|mi|mph|kts?|lbs?|t|h|min|' +
  'sec|days?|years?|usd|eur|gbp|percent|pct|count|number|units?|persons|thousands?|millions?|tonnes|int(eger)?|float|double|' +
  'string|date(time)?|[ymdhs]{2,4}([-/:. ][ymdhs]{2,4})+|\\d+[sdn]';
/** In brackets, with a sign that units have, a common unit or type, or a tag such as #affected+killed. */
const UNIT = new RegExp(
  `^([([{].*[)\\]}]|[^\\d]{0,12}[%°\\p{Sc}].{0,12}|\\p{L}{1,4}/\\p{L}{1,4}\\d?|#[a-z][\\w +]*|${UNIT_WORDS})$`,
  'iu',
);

/** A row that is not blank, from the start of a file. */
export interface SampleRow {
  line: number;
  text: string;
  fields: string[];
}

/** The rows that make the header, by their positions in the sample. */
export interface HeaderRows {
  first: number;
  last: number;
}

/** The columns in which most of `rows` hold a number, a date or a time. */
function figureColumns(rows: SampleRow[]): number[] {
  const width = Math.min(JUDGED_COLUMNS, commonest(rows.map(({ fields }) => fields.length)));
  return Array.from({ length: width }, (_, column) => column).filter((column) => {
    const kinds = rows.map(({ fields }) => kindOf(fields[column]));
    const count = (kind: string): number => kinds.filter((other) => other === kind).length;
    return count('figure') > 0 && count('figure') >= count('text');
  });
}

/** What the columns of a table's rows hold. */
export interface BodyShape {
  figures: number[];
  /** Those of them that hold years or dates. */
  periods: number[];
}

export function shapeOf(rows: SampleRow[]): BodyShape {
  const body = rows.slice(0, BODY_ROWS);
  const figures = figureColumns(body);
  const isPeriods = (column: number): boolean =>
    body.filter(({ fields }) => periodOf(fields[column] ?? '')).length * 2 >= body.length;
  return { figures, periods: figures.filter(isPeriods) };
}

/** What a row has over the columns of figures. A name is a word, or a period over figures of another kind. */
export function cellsOver(
  fields: string[],
  { figures, periods }: BodyShape,
): { words: string[]; names: string[]; values: string[] } {
  const found: ReturnType<typeof cellsOver> = { words: [], names: [], values: [] };
  for (const column of figures) {
    const [cell = '', kind] = [fields[column], kindOf(fields[column])];
    if (kind === 'text') found.words.push(cell);
    if (kind === 'text' || (periodOf(cell) && !periods.includes(column))) found.names.push(cell);
    else if (kind === 'figure') found.values.push(cell);
  }
  return found;
}

/** Whether a row has words or periods, rather than figures, over the columns that hold figures. */
function isLabels({ fields }: SampleRow, columns: number[]): boolean {
  const cells = columns.map((column) => fields[column]?.trim() ?? '');
  const figures = cells.filter((cell) => kindOf(cell) === 'figure');
  const words = cells.filter((cell) => kindOf(cell) === 'text');
  if (figures.length === 0) return words.length > 0 || cells.every((cell) => cell !== '' || cells.length > 1);
  return words.length > figures.length || (figures.length > 1 && figures.every((figure) => periodOf(figure)));
}

/** The columns that a row of headers leaves unnamed or names twice. */
function unclearColumns({ fields }: SampleRow, width: number): number[] {
  const names = Array.from({ length: width }, (_, column) => fields[column]?.trim() ?? '');
  return names.flatMap((name, column) =>
    name === '' || names.indexOf(name) !== names.lastIndexOf(name) ? [column] : [],
  );
}

/** The row that names the most columns, before the figures begin. */
function mainHeaderRow(rows: SampleRow[], width: number, usualCount: number, figures: number[]): number | undefined {
  let best: number | undefined;
  let figureRows = 0;
  for (const [position, row] of rows.slice(0, MAX_TITLE_ROWS + 1).entries()) {
    const { fields, line } = row;
    if (fields.length < width || filledCount(fields) * 2 <= usualCount) continue;
    const isComplete = best !== undefined && filledWidth(rows[best]!.fields) >= width;
    // Without figures, a blank line may as well lie between two rows of the table.
    const startsAnew = figures.length > 0 && position > 0 && line > rows[position - 1]!.line + 1;
    const hasFigures = figures.some((column) => kindOf(fields[column]) === 'figure');
    if (!isLabels(row, figures) || (isComplete && hasFigures)) {
      // Pairs of a name and a value look like the rows of a table of two columns.
      if (best !== undefined && ++figureRows > MAX_PREAMBLE_FIGURE_ROWS && width > 2) break;
      continue;
    }
    const isComment = best !== undefined && /^(#|\/\/)\s/.test(rows[best]!.text) && figureRows === 0;
    const isBetter =
      filledWidth(fields) >= width && (!isComplete || isComment || (startsAnew && filledCount(fields) >= width));
    if (best === undefined || (isBetter && position < rows.length - 1)) best = position;
  }
  return best;
}

/** Adds the rows above and below that complete a header: groups such as "Sales" over "Q1" and "Q2". */
function extended(rows: SampleRow[], main: number, width: number, figures: number[]): HeaderRows {
  let [first, last] = [main, main];
  const touches = (upper: number): boolean => rows[upper + 1]?.line === (rows[upper]?.line ?? NaN) + 1;
  const unclear = (): number[] =>
    unclearColumns({ ...rows[main]!, fields: joinedHeaders(rows, { first, last }) }, width);
  const hasRoom = (): boolean => last - first + 1 < MAX_HEADER_ROWS;

  while (hasRoom() && touches(last) && last + 2 < rows.length && isLabels(rows[last + 1]!, figures)) {
    const { fields } = rows[last + 1]!;
    if (!unclear().some((column) => column > 0 && figures.includes(column) && fields[column]?.trim())) break;
    last++;
  }
  while (hasRoom() && touches(first - 1)) {
    const [upper, lower] = [rows[first - 1]!.fields, rows[first]!.fields];
    // A cell that is merged over both rows has its text in both.
    const isMerged = upper.some((cell, column) => cell.trim() !== '' && cell === lower[column]);
    const isTitle = upper.length < width || filledWidth(upper) < 2 || upper[0]!.trim().endsWith(':');
    const gaps = unclear();
    const fillsGap = gaps.some((column) => upper[column]?.trim() || (column > 0 && lower[column]?.trim()));
    if (isTitle || !(isMerged || fillsGap)) break;
    first--;
  }
  return { first, last };
}

/** Finds the header by the shape of the rows alone. `fieldCount` is that of the table's rows. */
export function guessHeaderRows(rows: SampleRow[], fieldCount: number): HeaderRows {
  const wide = rows.filter(({ fields }) => fields.length >= fieldCount);
  const most = Math.max(...wide.map(({ fields }) => filledCount(fields)));
  const full = wide.filter(({ fields }) => filledCount(fields) * 2 > most);
  const body = full.slice(Math.min(MAX_TITLE_ROWS, Math.floor(full.length / 2))).slice(0, BODY_ROWS);
  const width = commonest(body.map(({ fields }) => filledWidth(fields)));
  const usualCount = commonest(body.map(({ fields }) => filledCount(fields)));
  const figures = figureColumns(body);
  const main = mainHeaderRow(rows, width, usualCount, figures);
  if (main !== undefined) return extended(rows, main, width, figures);
  const first = rows.findIndex(({ fields }) => fields.length >= fieldCount - 1 && filledCount(fields) * 2 > usualCount);
  return { first: Math.max(0, first), last: Math.max(0, first) };
}

/** One header for each column. A label in an upper row reaches over the blank cells to its right. */
export function joinedHeaders(rows: SampleRow[], { first, last }: HeaderRows): string[] {
  const levels = rows
    .slice(first, last + 1)
    .map(({ fields }) => fields.map((field) => field.replaceAll('\0', '').trim()));
  const width = Math.max(...levels.map((level) => level.length));
  let previous: string[] = [];
  return Array.from({ length: width }, (_, column) => {
    const own = levels.map((level) => level[column] ?? '');
    const top = own.findIndex((label) => label !== '');
    // The label of the rows, in the first column, is no group.
    const parts = own.map((label, level) => (level < top && column > 1 ? (previous[level] ?? '') : label));
    previous = parts;
    return [...new Set(parts)].filter(Boolean).join(' ');
  });
}

/** Rows such as "Ticker, AAPL" and "Unit, %" above a series, known by their words in its column of dates. */
function countMetadataRows(rows: SampleRow[], start: number): number {
  const count = rows.slice(start).findIndex(({ fields: [first = ''] }) => !/^\D*\p{L}\D*$/u.test(first));
  if (count < 2 || count > MAX_METADATA_ROWS) return 0;
  const body = rows.slice(start + count, start + count + BODY_ROWS);
  const isSeries = body.every(
    ({ fields: [first = ''] }) => periodOf(first.replace(/[ T]\d\d?:.*/, ''))?.measure === '',
  );
  const columns = figureColumns(body).filter((column) => column > 0);
  const withFigures = rows
    .slice(start, start + count)
    .filter(({ fields }) => columns.some((column) => kindOf(fields[column]) === 'figure'));
  // Rows of data whose dates are wrong still have their figures, and must go to quarantine instead.
  return isSeries && columns.length > 0 && withFigures.length * 2 < count ? count : 0;
}

/** How many rows from `start` on describe the columns, as units or tags do, rather than belong to the table. */
export function countUnitRows(rows: SampleRow[], start: number): number {
  // SQL clients underline the header.
  if (
    /^[-=+|:,;\s]+$/.test(rows[start]?.text ?? '') &&
    rows[start]!.fields.filter(Boolean).every((cell) => /--|==/.test(cell))
  )
    return 1;
  const metadataRows = countMetadataRows(rows, start);
  if (metadataRows > 0) return metadataRows;
  const mayBeUnits = (row: SampleRow | undefined, columns: number[]): boolean => {
    const cells = columns.map((column) => row?.fields[column]?.trim() ?? '');
    const words = cells.filter((cell) => kindOf(cell) === 'text');
    if (words.length === 0 || cells.some((cell) => kindOf(cell) === 'figure')) return false;
    const repeatsHeader = row!.fields.some(
      (cell, at) => kindOf(cell) === 'text' && cell === rows[start - 1]?.fields[at],
    );
    // A row of data with one mistake in it must go to quarantine instead.
    return (
      repeatsHeader || words.filter((word) => UNIT.test(word)).length * 2 >= words.length || new Set(words).size > 2
    );
  };
  for (let count = MAX_UNIT_ROWS; count > 0; count--) {
    const candidates = rows.slice(start, start + count);
    const columns = figureColumns(rows.slice(start + count, start + count + BODY_ROWS));
    if (columns.length > 0 && candidates.every((row) => mayBeUnits(row, columns))) return count;
  }
  return 0;
}
