import { namesOf } from '../definition/lookup.js';
import type { Session } from '../platform/duckdb/session.js';
import type { Inspection } from './inspect.js';
import { groupBy } from '../platform/support/collections.js';
import { identifiers } from '../platform/support/sql.js';
import { isMeasure, type ProposedKey } from './propose-key.js';

/**
 * Whether sheets of one workbook give different figures for the same things, as Revenue and Staff by region do. In one
 * source they would replace each other, or be added up.
 */
export async function areSheetsApart(
  session: Session,
  { tables, relations, columns }: Inspection,
  key: ProposedKey,
): Promise<boolean> {
  const labels = namesOf(key.columns.length > 0 ? key.columns : columns.filter((column) => !isMeasure(column)));
  const sheets = tables.flatMap(({ file, sheet, files }, index) =>
    sheet === undefined || !file.endsWith(`/${sheet}`)
      ? []
      : [{ book: file.slice(0, -sheet.length), rows: files.rows, index }],
  );
  for (const book of groupBy(sheets, (sheet) => sheet.book).values()) {
    if (book.length < 2) continue;
    const rows = book.map(({ index }) => `select ${index} as _sheet, * from ${relations[index]}`);
    const { disputed } = await session.one<{ disputed: number }>(
      `select count(*) as disputed from (select 1 from (${rows.join(' union all ')})
       group by ${identifiers(labels.length > 0 ? labels : ['_line'])}
       having count(distinct _sheet) > 1 and count(distinct row(${identifiers(namesOf(columns))})) > 1)`,
    );
    const least = key.columns.length > 0 ? 1 : Math.min(...book.map((sheet) => sheet.rows)) / 2;
    if (disputed >= least) return true;
  }
  return false;
}
