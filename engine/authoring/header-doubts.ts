// A run knows the header by its source's columns. `init` has only the shape of the rows to go by.
import type { Session } from '../platform/duckdb/session.js';
import { kindOf } from '../parse/formats/cell-kinds.js';
import { physicalLineSql } from '../parse/formats/cell-lines.js';
import type { FoundRows } from '../parse/layout/find-tables.js';
import { cellsOver } from '../parse/layout/header-rows.js';
import type { Layout } from '../parse/table.js';
import { shortened, sourceLocation } from '../parse/wording.js';
import { HeadraceError } from '../platform/support/errors.js';

const ADDRESS = /^\S+@\S+\.\w+$|^https?:\/\//;

/** As ages, hours and quantiles do when they name columns. */
function riseEvenly(cells: string[]): boolean {
  const steps = cells.slice(1).map((cell, at) => parseFloat(cell) - parseFloat(cells[at]!));
  return steps.length > 1 && steps.every((step) => step > 0 && step === steps[0]);
}

function isLikeItsRows({ headers, headerText, headerLine, sample, shape }: Layout): boolean {
  const { words, names, values } = cellsOver(headers, shape);
  if (words.length > 0 || headers[0] === '') return false;
  if (values.length > 0) return names.length <= values.length && !riseEvenly(values);
  const rows = sample.filter(({ line, text }) => line > headerLine + 1 && text !== headerText);
  const areAlike = (cell: string, header = ''): boolean =>
    (cell !== '' && cell === header) || (ADDRESS.test(cell) && ADDRESS.test(header));
  return names.length === 0 && rows.some(({ fields }) => fields.some((cell, at) => areAlike(cell, headers[at])));
}

/** Refuses a table whose first row would be lost as its header. */
export function requireHeader({ file, layout }: FoundRows): void {
  if (!layout || !isLikeItsRows(layout)) return;
  const { line, text } = layout.sample.find((row) => row.text === layout.headerText)!;
  throw new HeadraceError(
    `${sourceLocation(file, line)}: "${shortened(text)}" looks like a row of data, so the file seems to have no header. ` +
      "Add a first line that names the columns in words. For later files without one, give the source header: 'optional'.",
  );
}

/**
 * Keeps a first row with only words over columns of figures from making them text. It is part of the header or a
 * mistake, and a run puts it in quarantine. Gives a warning if there is one.
 */
export async function setAsideSecondHeader(session: Session, { file, layout, files }: FoundRows): Promise<string[]> {
  const [first, ...others] = layout?.sample.filter(({ line }) => line > layout.headerLine) ?? [];
  if (!layout || !first || others.length < 2 || first.fields.some((cell) => kindOf(cell) === 'figure')) return [];
  const wordsIn = (fields: string[]): string[] => cellsOver(fields, layout.shape).words;
  if (!wordsIn(first.fields).some((word) => !/^\S*\d\S*$/.test(word))) return [];
  if (others.some(({ fields }) => wordsIn(fields).length > 0)) return [];
  const rows = await session.all<{ _line: number }>(
    `select _line from ${files.relation} where ${physicalLineSql('_line')} = ${first.line}`,
  );
  if (rows.length === 0) return [];
  await files.removeLines(
    session,
    rows.map(({ _line }) => _line),
  );
  return [
    `${sourceLocation(file, first.line)}: "${shortened(first.text)}" has words where other rows have figures. It may be part of the header, and will go to quarantine.`,
  ];
}
