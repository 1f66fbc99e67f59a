import { NAME_PATTERN } from '../definition/options.js';
import { nameColumns, plainName } from '../parse/layout/column-names.js';
import type { FoundRows } from '../parse/layout/find-tables.js';
import { matchHeaders } from '../parse/layout/headers.js';

/** A file that has gained or lost a few columns is of the same kind as one with a name like its own. */
const LEAST_SHARED_COLUMNS = 0.6;
/** Leaves room for `silver_` before it. */
const NAME_LENGTH = 40;
/** The lake has tables of these names, and `init` writes those with these prefixes. */
const TAKEN = /^(bronze_|silver_|dm_by_)|^(batches|quarantine|constructor)$|_(scores|predictions|history)$/;

export interface LayoutGroup {
  source: string;
  tables: FoundRows[];
  /** The one sheet that the source reads. */
  sheet?: string;
}

/** A file's or sheet's name without its dates and numbers: `orders` for Orders_2024-01.csv.gz. */
function stemOf({ file }: FoundRows): string {
  const name = file.slice(file.lastIndexOf('/') + 1).replace(/(\.[a-z]\w{1,6})+$/i, '');
  return plainName(name.replace(/((day|part|week|v)[-_ ]?)?\d+/gi, ' '));
}

function isAlike(a: FoundRows, b: FoundRows, apart: FoundRows[]): boolean {
  if ((apart.includes(a) || apart.includes(b)) && a.sheet !== b.sheet) return false;
  const shared = matchHeaders(nameColumns(a.headers), b.headers).size / Math.max(a.headers.length, b.headers.length);
  return !a.wide === !b.wide && shared >= (stemOf(a) === stemOf(b) ? LEAST_SHARED_COLUMNS : 1);
}

/**
 * One group for each layout, and for each name among the sheets that must stay `apart`. A lone source takes the pipeline's
 * name, and so does the first layout of one workbook or archive.
 */
export function groupLayouts(
  pipeline: string,
  tables: FoundRows[],
  isOneInput: boolean,
  apart: FoundRows[] = [],
): LayoutGroup[] {
  const groups: FoundRows[][] = [];
  for (const table of tables) {
    const group = groups.find((others) => others.some((other) => isAlike(other, table, apart)));
    if (group) group.push(table);
    else groups.push([table]);
  }
  const taken = new Set<string>();
  return groups.map((group, index) => {
    const stem = stemOf(group[0]!).slice(0, NAME_LENGTH - 3);
    const sheet = apart.includes(group[0]!) ? group[0]!.sheet : undefined;
    const isNamed =
      groups.length > 1 && !(isOneInput && index === 0 && !sheet) && NAME_PATTERN.test(stem) && !TAKEN.test(stem);
    const base = isNamed ? stem : pipeline;
    let source = base;
    for (let copy = 2; taken.has(source); copy++) source = `${base.slice(0, NAME_LENGTH - 3)}_${copy}`;
    taken.add(source);
    return { source, tables: group, sheet };
  });
}
