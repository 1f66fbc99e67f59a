import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import { livePlan } from '../definition/stored-plans.js';
import { countRows } from '../platform/duckdb/session.js';
import { leniencyWarnings } from '../parse/account.js';
import { physicalLineSql } from '../parse/formats/cell-lines.js';
import { duplicateRejectsSql, duplicatesSql, isFirstRejectSql } from '../parse/duplicates.js';
import { fileColumns, rawTextSql, typedRowsSql } from '../parse/values/typed-rows.js';
import { sourceLocation } from '../parse/wording.js';
import { bronzeByParseSettings } from './bronze-rows.js';
import { amongBatches, IN_USE, readLedger } from '../lake/ledger.js';
import { lakeTable, LEDGER, QUARANTINE } from '../lake/names.js';
import type { SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { sum } from '../platform/support/collections.js';
import { HeadraceError } from '../platform/support/errors.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { literal } from '../platform/support/sql.js';
import { formatCount, plural } from '../platform/support/text.js';
import { NotationGuard } from './mixed-notations.js';

/**
 * After an edit to a source, judges its stored rows again: those that it now accepts leave quarantine, and those that
 * it now rejects enter it. Gives a warning if any moved.
 */
async function rejudgeSource(
  context: StepContext,
  source: SourcePlan,
  mark: SourceWatermark,
  isGuarded: boolean,
): Promise<string[]> {
  const { session, plan } = context;
  const quarantine = lakeTable(plan.name, QUARANTINE);
  const stale = `source = ${literal(source.name)} and ${IN_USE} and source_fingerprint <> ${literal(source.fingerprint)}`;
  const entries = await readLedger(session, plan.name, stale);
  if (entries.length === 0) return [];
  const judged = `${amongBatches('batch', entries)} and stage in ('value', 'duplicate')`;

  const rejected = bronzeByParseSettings(plan.name, source.name, entries).map(
    ({ reading, rows }) => `
      select _batch as batch, _line as line, 'value' as stage, _cause as cause, _reason as reason, raw
      from (${typedRowsSql(source, reading, rows)})
      join (select _batch, _line, ${rawTextSql(reading)} as raw from ${rows}) using (_batch, _line)
      where _cause is not null`,
  );
  const files = source.duplicates === 'quarantine' ? entries.filter((entry) => !entry.is_log) : [];
  for (const { reading, rows } of bronzeByParseSettings(plan.name, source.name, files))
    rejected.push(duplicateRejectsSql(`(${duplicatesSql(source, reading, rows)})`, reading, rows));
  rejected.push(...(await new NotationGuard(context, source, mark).storedStraysSql(entries)));
  await session.run(`create or replace temp table _rejected as
    from (${rejected.join(' union all ')}) qualify ${isFirstRejectSql('batch, line')}`);
  await session.run(`create or replace temp table _before as from ${quarantine} where ${judged}`);
  const entering = await countRows(session, '_rejected anti join _before using (batch, line)');
  const leaving = await countRows(session, '_before anti join _rejected using (batch, line)');

  const ledger = lakeTable(plan.name, LEDGER);
  const [commonest] = await session.all<{ file: string; line: number; reason: string }>(
    `select file, line, reason from (from _rejected anti join _before using (batch, line)) join ${ledger} using (batch)
     order by count(*) over (partition by cause) desc, batch, line limit 1`,
  );
  const example = commonest ? `${sourceLocation(commonest.file, commonest.line)}: ${commonest.reason}` : '';
  const stored = sum(entries.map((entry) => entry.rows_read));
  if (isGuarded && entering > 1 && entering > stored * source.maxRejectedShare) {
    throw new HeadraceError(
      `As ${source.name} is now defined, ${formatCount(entering)} of its ${plural(stored, 'stored row')} would go to quarantine. ${example}\n` +
        'Nothing was changed. Undo the edit, or raise maxRejectedShare if you mean it.',
    );
  }

  await session.run(`
    delete from ${quarantine} where ${judged};
    insert into ${quarantine}
    select batch, coalesce(b.file, l.file), line, r.stage, r.cause, r.reason, coalesce(b.raw, r.raw)
    from _rejected r join ${ledger} l using (batch) left join _before b using (batch, line);
    update ${ledger} set rows_quarantined = counts.n, rows_accepted = rows_read - counts.n, source_fingerprint = ${literal(source.fingerprint)}
    from (select batch as id, count(line) as n from ${ledger} left join ${quarantine} using (batch) group by all) counts
    where batch = counts.id and ${stale}`);
  if (entering + leaving === 0) return [];
  return [
    `After the edit to ${source.name}, ${plural(entering, 'stored row')} went to quarantine and ${formatCount(leaving)} left it. ${example}`.trim(),
  ];
}

/** For each edited column, how many of its stored values can no longer be read, as a new file would report them. */
async function storedNullWarnings(
  { session, plan }: StepContext,
  source: SourcePlan,
  edited: string[],
): Promise<string[]> {
  const entries = await readLedger(session, plan.name, `source = ${literal(source.name)} and ${IN_USE}`);
  const warnings: string[] = [];
  for (const { reading, rows } of bronzeByParseSettings(plan.name, source.name, entries)) {
    // One number for the batch and the line, since the rows come from several files.
    const line = '(_batch << 40) + _line';
    const batchRows = {
      session,
      file: source.name,
      relation: `(select * replace (${line} as _line) from ${rows})`,
      locations: `(select ${line} as line, file || ', line ' || format('{:,}', ${physicalLineSql('_line')}) as location
        from (select _batch, _line from ${rows}) join ${lakeTable(plan.name, LEDGER)} on batch = _batch)`,
    };
    const columns = fileColumns(source, reading.columns).filter(({ plan: { name } }) => edited.includes(name));
    warnings.push(...(await leniencyWarnings(batchRows, columns, reading)));
  }
  return warnings.map((warning) => `After the edit to ${source.name}, in its stored rows: ${warning}`);
}

/**
 * Whether the source goes back to its live definition, after a deployment that failed. The guards against edits must let
 * that pass, or no automatic run could ever complete again.
 */
export async function returnsToLive(
  { store, plan }: StepContext,
  { name, fingerprint }: SourcePlan,
  mark: SourceWatermark,
): Promise<boolean> {
  if (mark.fingerprint === undefined || mark.fingerprint === fingerprint) return false;
  const live = await livePlan(store.database, plan.name);
  return live?.sources.some((source) => source.name === name && source.fingerprint === fingerprint) === true;
}

/** Brings a source's stored rows and its mark into line with its definition. Gives a warning for each consequence. */
export async function followEdit(
  context: StepContext,
  source: SourcePlan,
  mark: SourceWatermark,
  isGuarded: boolean,
): Promise<string[]> {
  const columns = Object.fromEntries(source.columns.map((column) => [column.name, fingerprint(column)]));
  const isEdited = mark.fingerprint !== undefined && mark.fingerprint !== source.fingerprint;
  const edited = namesOf(source.columns).filter((name) => mark.columns?.[name] !== columns[name]);
  Object.assign(mark, { fingerprint: source.fingerprint, columns });
  if (!isEdited) return [];
  return [
    ...(await rejudgeSource(context, source, mark, isGuarded)),
    ...(await storedNullWarnings(context, source, edited)),
  ];
}
