import { scaleOf } from '../definition/source.js';
import { isUserSqlError, type Session } from '../duckdb/session.js';
import { HeadraceError } from '../support/errors.js';
import { formatCount, plural } from '../support/text.js';
import type { BatchRows } from './conventions.js';
import { trimmedSql } from './text-sql.js';
import { rawTextSql, typedRowsSql, unreadableFaults, type FileColumn, type RowRules } from './typed-rows.js';
import type { Reading, RowCounts } from './types.js';
import { guessSql, isRoundedSql, valueSql } from './value-sql.js';
import { lineName, shortened, sourceLocation } from './wording.js';

const REASONS_SHOWN = 3;

/** A query for the rows that are rejected for a value, as the rejects file holds them. Undefined when none is. */
export async function valueRejectsSql(
  { session, relation }: BatchRows,
  source: RowRules & { name: string },
  reading: Reading,
): Promise<string | undefined> {
  const rejected = `select _line, _cause, _reason from (${typedRowsSql(source, reading, relation)}) where _cause is not null`;
  // Rebuilding raw text reads every column, which a file without rejects is spared.
  const any = await session.all(`select 1 from (${rejected}) limit 1`).catch((error: unknown) => {
    if (source.checks.length === 0 || !isUserSqlError(error)) throw error;
    throw new HeadraceError(
      `A check of the source ${source.name} cannot run. Fix its SQL: ${error.message.split('\n')[0]}`,
    );
  });
  if (any.length === 0) return undefined;
  return `select _line as line, 'value' as stage, _cause as cause, _reason as reason, _raw as raw
    from (select _line, _cause, _reason, ${rawTextSql(reading)} as _raw from ${relation} join (${rejected}) using (_line))`;
}

async function locate({ session, file, locations }: BatchRows, line: number): Promise<string> {
  if (!locations) return sourceLocation(file, line);
  return (await session.one<{ location: string }>(`select location from ${locations} where line = ${line}`)).location;
}

/** For each of these optional columns, how many values became null for being unreadable, with the first of them. */
export async function nulledValueWarnings(
  batchRows: BatchRows,
  columns: FileColumn[],
  reading: Reading,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const column of columns) {
    const faults = unreadableFaults(column, 'raw', 'value', reading);
    const reason = `case ${faults.map((fault) => `when ${fault.when} then ${fault.reason}`).join(' ')} end`;
    const found = await batchRows.session.one<{ count: number | null; line: number; reason: string }>(
      `with texts as (select ${column.raw} as raw, count(*) as count, min(_line) as line from ${batchRows.relation} group by 1),
         guesses as (select *, ${guessSql(column.plan, 'raw', reading)} as guess from texts),
         parsed as (select *, ${valueSql(column.plan, 'raw', 'guess', reading)} as value from guesses),
         judged as (select *, ${reason} as reason from parsed)
       select sum(if(reason is null, null, count)) as count, min(if(reason is null, null, line)) as line,
         arg_min(reason, line) as reason
       from judged`,
    );
    if (!found.count) continue;
    warnings.push(
      `${await locate(batchRows, found.line)}: ${found.reason} ` +
        `${plural(found.count, 'value')} of ${column.header} became null for being unreadable or out of range.`,
    );
  }
  return warnings;
}

/** For each decimal or duration among `columns`, how many values have more places than it keeps, with the first of them. */
export async function roundedValueWarnings(
  batchRows: BatchRows,
  columns: FileColumn[],
  reading: Reading,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { plan, header, raw } of columns.filter(
    ({ plan }) => plan.type === 'decimal' || plan.type === 'duration',
  )) {
    const found = await batchRows.session.one<{ count: number | null; line: number; text: string }>(
      `select sum(count) as count, min(line) as line, arg_min(text, line) as text from (
         select ${trimmedSql('raw')} as text, count, line
         from (select ${raw} as raw, count(*) as count, min(_line) as line from ${batchRows.relation} group by 1))
       where ${isRoundedSql(plan, 'text', reading)}`,
    );
    if (!found.count) continue;
    const places =
      plan.type === 'decimal'
        ? `${plural(scaleOf(plan), 'place')}. To keep more, raise the scale of ${plan.name}`
        : 'the microsecond';
    warnings.push(
      `${await locate(batchRows, found.line)}: ${header} is "${shortened(found.text)}". Rounded ${plural(found.count, 'such value')} to ${places}.`,
    );
  }
  return warnings;
}

/** Whether a file has too many rejects to be trusted. One bad row is never too many. */
export function isHeld({ read, quarantined }: RowCounts, maxShare: number): boolean {
  return quarantined > 1 && quarantined / read > maxShare;
}

export async function heldMessage(
  session: Session,
  file: string,
  rejects: string,
  rows: RowCounts,
  maxShare: number,
): Promise<string> {
  const causes = await session.all<{ count: number; line: number; reason: string }>(
    `select count(*) as count, min(line) as line, arg_min(reason, line) as reason
     from ${rejects} group by cause order by count desc, line limit ${REASONS_SHOWN}`,
  );
  return [
    `${file} is held, and none of it was loaded: ${formatCount(rows.quarantined)} of its ${plural(rows.read, 'row')} ` +
      `were rejected, which is more than ${Number((maxShare * 100).toFixed(2))}%.`,
    ...causes.map(({ count, line, reason }) => `  ${plural(count, 'row')} like ${lineName(line)}: ${reason}`),
    'Fix the file or its settings and send it again. To load the good rows as they are, pass --max-rejected 1.',
  ].join('\n');
}
