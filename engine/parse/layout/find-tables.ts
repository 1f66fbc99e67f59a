import { mkdir } from 'node:fs/promises';
import type { Unpivot } from '../../definition/source.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { nameColumns, plainName } from './column-names.js';
import { documentsOf, inputName, type Document } from '../formats/documents.js';
import { ForeignFileError } from './match-source.js';
import { openTable } from '../formats/open-table.js';
import { scratchFiles, type BatchFiles } from '../parts.js';
import { periodOf, type Grain } from './periods.js';
import type { Layout, IntakeContext, Loaded } from '../table.js';
import { loadRows } from './totals.js';
import { unpivoted, type UnpivotRules } from './unpivot.js';

/** Headers that are periods and nothing else show a wide table at once. "Sales 2023" and "Sales 2024" may be just columns. */
const LEAST_PERIODS = 2;
const LEAST_LABELLED_PERIODS = 3;
const PERIOD_NAMES: Record<Grain, string> = { year: 'year', quarter: 'quarter', month: 'month', day: 'date' };

/** A table that has no source yet, with its rows as text in the scratch folder. */
export interface FoundRows extends Loaded {
  file: string;
  sheet?: string;
  headers: string[];
  separator: string;
  encoding?: string;
  layout?: Layout;
  files: BatchFiles;
  /** Set if the rows are those of a wide table made long. `periods` are the headers that became values. */
  wide?: { unpivot: Unpivot; periods: string[] };
}

/** The rules by which a table with a column for each period becomes long, or undefined for any other table. */
function unpivotRulesFor(headers: string[]): (Required<UnpivotRules> & { periods: string[] }) | undefined {
  const found = headers.map(periodOf);
  const groups = new Map<string, number[]>();
  for (const [position, header] of found.entries()) {
    const id = header && `${header.grain} ${header.measure}`;
    if (id) groups.set(id, [...(groups.get(id) ?? []), position]);
  }
  const [largest, ...others] = [...groups.values()].sort((a, b) => b.length - a.length);
  const first = largest && found[largest[0]!]!;
  if (!first || largest.length < (first.measure ? LEAST_LABELLED_PERIODS : LEAST_PERIODS)) return undefined;
  const periods = largest.map((position) => found[position]!.period);
  // A season such as 2011-12 is no December, and a period that comes twice needs another header row to tell which is which.
  const isSeason = (header: string): boolean =>
    /^\d{4}[-/]\d\d$/.test(header) && (parseInt(header) + 1) % 100 === Number(header.slice(5));
  if (periods.every(isSeason) || new Set(periods).size < periods.length) return undefined;

  const alike = others.filter((group) => found[group[0]!]!.grain === first.grain && group.length * 2 > largest.length);
  const moved = [largest, ...alike];
  const kept = headers.filter((_, position) => !moved.flat().includes(position));
  const labels = moved.map((group) => found[group[0]!]!.measure);
  const named = nameColumns([
    ...kept,
    PERIOD_NAMES[first.grain],
    ...labels.map((label) => (plainName(label) ? label : 'value')),
  ]);
  const [period, value] = named.slice(kept.length);
  const columns = named.map(({ name, aliases }, position) => ({
    name,
    aliases: position === kept.length ? [] : aliases,
    type: position === kept.length && first.grain === 'year' ? ('integer' as const) : ('date' as const),
  }));
  return { unpivot: { period: period!.name, value: value!.name }, columns, periods };
}

async function rowsOf(document: Document, context: IntakeContext, takesAsItIs: boolean): Promise<FoundRows> {
  const opened = await openTable(document, context);
  const rules = takesAsItIs ? undefined : unpivotRulesFor(opened.headers);
  const table = rules ? unpivoted(opened, rules, context) : { ...opened, ...(takesAsItIs && { mayHaveTotals: false }) };
  const { headers, separator, encoding, layout } = table;
  const files = scratchFiles(context.scratch, headers);
  const loaded = await loadRows(context.session, table, files);
  return {
    file: document.name,
    sheet: document.sheet?.name,
    headers,
    separator,
    encoding,
    layout,
    files,
    wide: rules,
    ...loaded,
  };
}

/**
 * Reads the tables of a file that has no source: one, or each of an archive's or workbook's. With `takesAsItIs`,
 * totals stay rows and periods stay columns. `skipped` says what else the file holds.
 */
export async function findTables(
  input: string,
  context: IntakeContext,
  takesAsItIs = false,
): Promise<{ tables: FoundRows[]; skipped: string[] }> {
  await mkdir(context.scratch, { recursive: true });
  const tables: FoundRows[] = [];
  const foreign: ForeignFileError[] = [];
  for await (const document of documentsOf(input, context)) {
    try {
      tables.push(await rowsOf(document, context, takesAsItIs));
    } catch (error) {
      if (!(error instanceof ForeignFileError)) throw error;
      foreign.push(error);
    }
  }
  if (tables.length === 0) throw foreign[0] ?? new HeadraceError(`${inputName(input)} holds no files with data.`);
  return { tables, skipped: foreign.map(({ message }) => message) };
}
