import { physicalLineSql } from '../parse/formats/cell-lines.js';
import { rawTextSql } from '../parse/values/typed-rows.js';
import type { ParseSettings, StagedBatch } from '../parse/types.js';
import type { Queryable } from '../platform/postgres/database.js';
import { fileLiteral, literal } from '../platform/support/sql.js';
import { existingTables } from '../lake/layout.js';
import type { LedgerEntry } from '../lake/ledger.js';
import { bronzeName, computedName, internalSchema, lakeTable, LEDGER, QUARANTINE } from '../lake/names.js';
import type { StepContext } from '../lake/step-context.js';

export async function quarantineRejects(
  { session, plan }: StepContext,
  staged: StagedBatch,
  path: string,
): Promise<void> {
  await session.run(
    `insert into ${lakeTable(plan.name, QUARANTINE)}
     select ${staged.batch}, coalesce(location, ${literal(staged.file)}), line, stage, cause, reason, raw
     from (from read_parquet(${fileLiteral(path)}, hive_partitioning = false)
       union all by name select null::varchar as location where false)`,
  );
}

/** Accounts for the readable rows of a held file, so that rows read still equal accepted plus quarantined. */
export async function quarantineHeldRows(
  { session, plan }: StepContext,
  { batch, file, source, reading }: LedgerEntry,
  reason: string,
): Promise<void> {
  const quarantine = lakeTable(plan.name, QUARANTINE);
  await session.run(
    `insert into ${quarantine}
     select ${batch}, ${literal(file)}, _line, 'held', 'held with its file',
       ${literal(`The row is readable, but ${reason}`)}, ${rawTextSql(JSON.parse(reading) as ParseSettings)}
     from ${lakeTable(plan.name, bronzeName(source))}
     where _batch = ${batch} and _line not in (select line from ${quarantine} where batch = ${batch})`,
  );
}

/** The rows in quarantine, without those of withdrawn batches. */
export function quarantinedRows(pipeline: string): string {
  return `(
    select q.file, ${physicalLineSql('q.line')} as line, q.reason, q.raw, q.cause, batch, l.position, l.run_id
    from ${lakeTable(pipeline, QUARANTINE)} q join ${lakeTable(pipeline, LEDGER)} l using (batch)
    where l.state <> 'withdrawn')`;
}

/** The same, and the rows for which a table's function failed. Those have the table in `file`, and are numbered in `line`. */
export async function allQuarantinedRows(database: Queryable, pipeline: string): Promise<string> {
  const prefix = `${internalSchema(pipeline)}.${computedName('')}`;
  const tables = [...(await existingTables(database, pipeline)).keys()].filter((name) => name.startsWith(prefix));
  const failures = tables
    .map((name) => name.slice(prefix.length))
    .map(
      (table) => `union all by name
      select ${literal(table)} as file, row_number() over (order by raw) as line, error as reason, raw,
        ${literal(`The function of ${table} failed`)} as cause, ${Number.MAX_SAFE_INTEGER} as position
      from (select raw, max(error) as error from ${lakeTable(internalSchema(pipeline), computedName(table))} where error is not null group by raw)`,
    );
  return `(from ${quarantinedRows(pipeline)} ${failures.join(' ')})`;
}
