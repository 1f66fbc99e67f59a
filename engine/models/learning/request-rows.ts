import type { Column } from '../../definition/table.js';
import type { Session } from '../../platform/duckdb/session.js';
import { UsageError } from '../../platform/support/errors.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';

/** The column that numbers the rows of a request, from 1. */
export const POSITION = identifier('headrace position');

function textOf(value: unknown): string | null {
  if (value === null || value === undefined) return null;
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

function checkShape(row: unknown, position: number, columns: Column[]): void {
  if (typeof row !== 'object' || row === null || Array.isArray(row)) {
    throw new UsageError(`Row ${position} is not an object. Give each row as { "column": value }.`);
  }
  for (const [name, value] of Object.entries(row) as [string, unknown][]) {
    const column = columns.find((known) => known.name === name);
    if (!column) {
      const names = columns.map((known) => known.name);
      throw new UsageError(`Row ${position}: there is no column ${name}. ${suggestion(name, names)}`);
    }
    if (typeof value === 'object' && value !== null && !/\]$|^(STRUCT|MAP|JSON)/i.test(column.type)) {
      throw unreadable(position, column, value);
    }
  }
}

function unreadable(position: number, { name, type }: Column, value: unknown): UsageError {
  return new UsageError(
    `Row ${position}: ${name} is ${JSON.stringify(value).slice(0, 80)}, which cannot be read as ${type}. Correct it or leave it out.`,
  );
}

/** The rows of a request as a query with all of `columns`, typed as the table has them, and POSITION. */
export async function requestRelation(
  session: Session,
  columns: Column[],
  rows: Record<string, unknown>[],
): Promise<string> {
  rows.forEach((row, index) => checkShape(row, index + 1, columns));
  const given = columns.filter(({ name }) => rows.some((row) => Object.hasOwn(row, name)));
  const tuples = rows.map((row, index) => {
    const values = given.map(({ name }) => literal(Object.hasOwn(row, name) ? textOf(row[name]) : null));
    return `(${[index + 1, ...values].join(', ')})`;
  });
  const names = [POSITION, ...given.map(({ name }) => identifier(name))];
  const texts = `(values ${tuples.join(', ')}) as request(${names.join(', ')})`;

  if (given.length > 0) {
    const faults = given.map(
      ({ name, type }, index) =>
        `when ${identifier(name)} is not null and try_cast(${identifier(name)} as ${type}) is null then ${index}`,
    );
    const [bad] = await session.all<{ position: number; fault: number }>(
      `from (select ${POSITION} as position, case ${faults.join(' ')} end as fault from ${texts})
       where fault is not null order by position limit 1`,
    );
    if (bad) throw unreadable(bad.position, given[bad.fault]!, rows[bad.position - 1]![given[bad.fault]!.name]);
  }
  const typed = columns.map(
    (column) =>
      `${given.includes(column) ? identifier(column.name) : 'null'}::${column.type} as ${identifier(column.name)}`,
  );
  return `(select ${POSITION}, ${typed.join(', ')} from ${texts})`;
}
