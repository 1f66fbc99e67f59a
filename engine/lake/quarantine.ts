import type { SourcePlan } from '../definition/source.js';
import { countRows } from '../duckdb/session.js';
import { rawTextSql, typedRowsSql } from '../intake/typed-rows.js';
import type { StagedBatch } from '../intake/types.js';
import { HeadraceError } from '../support/errors.js';
import { fileLiteral, literal } from '../support/sql.js';
import { formatCount, plural } from '../support/text.js';
import { bronzeByReading } from './bronze-rows.js';
import { amongBatches, IN_USE, readLedger } from './ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from './names.js';
import type { StepContext } from './step-context.js';

export async function quarantineRejects(
  { session, plan }: StepContext,
  staged: StagedBatch,
  path: string,
): Promise<void> {
  await session.run(
    `insert into ${lakeTable(plan.name, QUARANTINE)}
     select ${staged.batch}, ${literal(staged.file)}, line, stage, cause, reason, raw
     from read_parquet(${fileLiteral(path)}, hive_partitioning = false)`,
  );
}

/** Accounts for the readable rows of a held file, so that rows read still equal accepted plus quarantined. */
export async function quarantineHeldRows(
  { session, plan }: StepContext,
  { batch, file, source, reading }: StagedBatch,
): Promise<void> {
  const quarantine = lakeTable(plan.name, QUARANTINE);
  await session.run(
    `insert into ${quarantine}
     select ${batch}, ${literal(file)}, _line, 'held', 'held with its file',
       'The row is readable, but too many others in its file are not. Fix the file and send it again', ${rawTextSql(reading)}
     from ${lakeTable(plan.name, bronzeName(source))}
     where _batch = ${batch} and _line not in (select line from ${quarantine} where batch = ${batch})`,
  );
}

/**
 * After an edit to a source, judges its stored rows again: those that it now accepts leave quarantine, and those that
 * it now rejects enter it. Gives a warning if any moved.
 */
export async function rejudgeSource({ session, plan }: StepContext, source: SourcePlan): Promise<string[]> {
  const quarantine = lakeTable(plan.name, QUARANTINE);
  const stale = `source = ${literal(source.name)} and ${IN_USE} and source_fingerprint <> ${literal(source.fingerprint)}`;
  const entries = await readLedger(session, plan.name, stale);
  if (entries.length === 0) return [];
  const judged = `${amongBatches(
    'batch',
    entries.map(({ batch }) => batch),
  )} and stage = 'value'`;

  const rejected = bronzeByReading(plan.name, source.name, entries).map(
    ({ reading, rows }) => `
      select _batch as batch, _line as line, _cause as cause, _reason as reason, raw
      from (${typedRowsSql(source, reading, rows)})
      join (select _batch, _line, ${rawTextSql(reading)} as raw from ${rows}) using (_batch, _line)
      where _cause is not null`,
  );
  await session.run(`create or replace temp table _rejected as ${rejected.join(' union all ')}`);
  await session.run(`create or replace temp table _before as from ${quarantine} where ${judged}`);
  const entering = await countRows(session, '_rejected anti join _before using (batch, line)');
  const leaving = await countRows(session, '_before anti join _rejected using (batch, line)');

  const stored = entries.reduce((sum, entry) => sum + entry.rows_read, 0);
  if (entering > 1 && entering > stored * source.maxRejectedShare) {
    const { cause } = await session.one<{ cause: string }>('select mode(cause) as cause from _rejected');
    throw new HeadraceError(
      `As ${source.name} is now defined, ${formatCount(entering)} of its ${plural(stored, 'stored row')} would go to quarantine (${cause}). ` +
        'Nothing was changed. Undo the edit, or raise maxRejectedShare if you mean it.',
    );
  }

  const ledger = lakeTable(plan.name, LEDGER);
  await session.run(`
    delete from ${quarantine} where ${judged};
    insert into ${quarantine}
    select batch, coalesce(b.file, l.file), line, 'value', r.cause, r.reason, coalesce(b.raw, r.raw)
    from _rejected r join ${ledger} l using (batch) left join _before b using (batch, line);
    update ${ledger} set rows_quarantined = counts.n, rows_accepted = rows_read - counts.n, source_fingerprint = ${literal(source.fingerprint)}
    from (select batch as id, count(line) as n from ${ledger} left join ${quarantine} using (batch) group by all) counts
    where batch = counts.id and ${stale}`);
  if (entering + leaving === 0) return [];
  return [
    `After the edit to ${source.name}, ${plural(entering, 'stored row')} went to quarantine and ${formatCount(leaving)} left it.`,
  ];
}

/** The rows in quarantine, without those of withdrawn batches. */
export function quarantinedRows(pipeline: string): string {
  return `(
    select q.file, q.line, q.reason, q.raw, q.cause, batch, l.position
    from ${lakeTable(pipeline, QUARANTINE)} q join ${lakeTable(pipeline, LEDGER)} l using (batch)
    where l.state <> 'withdrawn')`;
}
