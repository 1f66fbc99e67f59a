import { isUserSqlError, type Session } from '../platform/duckdb/session.js';
import { HeadraceError } from '../platform/support/errors.js';
import { formatCount, plural } from '../platform/support/text.js';
import type { BatchRows } from './values/conventions.js';
import { rawTextSql, rejectsRow, typedRowsSql, type FileColumn, type RowRules } from './values/typed-rows.js';
import type { ParseSettings, RowCounts } from './types.js';
import { firstFaultSql, valueFaults } from './values/value-faults.js';
import { guessSql, parsedSql } from './values/value-sql.js';
import { lineName, sourceLocation } from './wording.js';

const REASONS_SHOWN = 3;

/** A query for the rows that are rejected for a value, as the rejects file holds them. Undefined when none is. */
export async function valueRejectsSql(
  { session, relation }: BatchRows,
  source: RowRules & { name: string },
  reading: ParseSettings,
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

/** For each of `columns` with `onUnreadable: 'null'`, how many values became null or were rounded, with the first of them. */
export async function leniencyWarnings(
  batchRows: BatchRows,
  columns: FileColumn[],
  reading: ParseSettings,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const column of columns) {
    const faults = valueFaults(column, 'raw', 'value', reading).filter((fault) => !rejectsRow(column, fault));
    if (faults.length === 0) continue;
    const findings = await batchRows.session.all<{ isInexact: boolean; count: number; line: number; reason: string }>(
      `with texts as (select ${column.raw} as raw, count(*) as count, min(_line) as line from ${batchRows.relation} group by 1),
         guesses as (select *, ${guessSql(column.plan, 'raw', reading)} as guess from texts),
         parsed as (select *, ${parsedSql(column.plan, 'raw', 'guess', reading)} as value from guesses),
         judged as (select *, ${firstFaultSql(faults, ({ reason }) => reason)} as reason,
           ${firstFaultSql(faults, ({ isInexact = false }) => String(isInexact))} as "isInexact" from parsed)
       select "isInexact", sum(count) as count, min(line) as line, arg_min(reason, line) as reason
       from judged group by 1 having "isInexact" is not null order by 1`,
    );
    for (const { isInexact, count, line, reason } of findings) {
      const effect = isInexact ? 'lost what did not fit' : 'became null for being unreadable or out of range';
      warnings.push(
        `${await locate(batchRows, line)}: ${reason} ${plural(count, 'value')} of ${column.header} ${effect}.`,
      );
    }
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
