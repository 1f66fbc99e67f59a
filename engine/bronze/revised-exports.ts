// A source without a key cannot tell a revised row from a new one, so a revised full export would double its rows.
import { namesOf } from '../definition/lookup.js';
import { isDateType, type ColumnPlan, type SourcePlan } from '../definition/source.js';
import { countRows } from '../platform/duckdb/session.js';
import { letSql } from '../parse/values/text-sql.js';
import { typedRows } from './bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { StepContext } from '../lake/step-context.js';
import { currentVersions, versionsTable } from './version-log.js';
import { identifier, identifiers, literal } from '../platform/support/sql.js';

/**
 * SQL for hashes that two rows share if one is a revision of the other: each leaves out values that can be revised. Rows
 * that differ in a date are separate events, and the first column usually says what a row is about.
 */
function resemblancesSql({ columns }: SourcePlan): string {
  const term = (column: ColumnPlan): string =>
    `(md5_number(json_array(${literal(column.name)}, ${identifier(column.name)}::varchar)) >> 64)::hugeint`;
  const total = (some: ColumnPlan[]): string => `list_sum([${some.map(term).join(', ')}])`;
  const isFixed = (column: ColumnPlan): boolean => column === columns[0] || isDateType(column.type);
  const labels = columns.filter((column) => column.type === 'text' || isFixed(column));
  const revisable = columns.filter((column) => !isFixed(column));
  const withoutOne = `list_transform([${revisable.map(term).join(', ')}]::hugeint[], lambda _term: _total - _term)`;
  return `${letSql('_total', total(columns), withoutOne)} || [${total(labels)}]::hugeint[]`;
}

/**
 * `revises` if `entry` skips stored rows among those that it repeats, or has many rows that resemble those that it lacks.
 * `drops` if it is most of the stored rows and nothing else.
 */
async function compareWithStored(
  { session, plan }: StepContext,
  source: SourcePlan,
  entry: LedgerEntry,
): Promise<'revises' | 'drops' | undefined> {
  const sent = `(select _id, _line from _sent where _batch = ${entry.batch})`;
  const stored = `(select *, _id in (select _id from ${sent}) as _is_sent from ${currentVersions(versionsTable(plan.name, source.name))})`;
  const { repeated, lacking, skipped } = await session.one<Record<'repeated' | 'lacking' | 'skipped', number>>(`
    select count(*) filter (_is_sent) as repeated, count(*) filter (not _is_sent) as lacking,
      count(*) filter (not _is_sent and _line between _first and _last) as skipped
    from (select _is_sent, _line, min(_line) filter (_is_sent) over file as _first, max(_line) filter (_is_sent) over file as _last
      from ${stored} window file as (partition by _batch))`);
  const fresh = entry.rows_accepted - repeated;
  if (lacking === 0) return undefined;
  if (fresh === 0) return repeated >= lacking ? 'drops' : undefined;
  // An export of a moving window lacks only the rows at one end.
  if (skipped > 0 && repeated >= Math.max(lacking, fresh)) return 'revises';
  const freshRows = `(select _id, ${identifiers(namesOf(source.columns))} from ${typedRows(plan.name, source, [entry])}
    join ${sent} using (_line) anti join ${stored} using (_id))`;
  // What many rows share identifies none of them.
  const hashes = (rows: string): string => `(select any_value(_id) as _id, _hash from (
    select distinct _id, unnest(${resemblancesSql(source)}) as _hash from ${rows})
    group by _hash having count(*) = 1)`;
  const alike = await countRows(
    session,
    `(select distinct _id from ${hashes(freshRows)} semi join ${hashes(`${stored} where not _is_sent`)} using (_hash))`,
  );
  return alike * 2 >= Math.min(fresh, lacking) ? 'revises' : undefined;
}

/** Whether most rows of `entry` equal stored ones. */
async function looksRepeated({ session, plan }: StepContext, source: SourcePlan, entry: LedgerEntry): Promise<boolean> {
  const repeats = `(from _sent where _batch = ${entry.batch}) semi join ${versionsTable(plan.name, source.name)} using (_digest)`;
  return (await countRows(session, repeats)) * 2 > entry.rows_accepted;
}

/** A file that is small beside the source's `rows` is no export of it, and must not cost a pass over it. */
export const mayBeFullExport = ({ key }: SourcePlan, entry: LedgerEntry, rows: number): boolean =>
  key.length === 0 && !entry.is_log && entry.rows_accepted * 3 >= rows;

/** What to say if `entry` looks like a full export. `VersionWriter` must have worked out its change, and not yet written it. */
export async function fullExportFinding(
  context: StepContext,
  source: SourcePlan,
  entry: LedgerEntry,
  rows: number,
): Promise<{ message: string; isHeld: boolean } | undefined> {
  const { mode, name, onRevisedExport } = source;
  const verdict = rows > 0 && (await (mode === 'append' ? looksRepeated : compareWithStored)(context, source, entry));
  if (!verdict) return undefined;
  const finding = `${entry.file} looks like a full export that replaces earlier ones.`;
  if (verdict === 'revises' && onRevisedExport === 'hold') {
    const message =
      `${finding} ${name} has no key, so the rows that it revises would count twice. It is held, and none of it was loaded. ` +
      "Give the source a key, or mode: 'snapshot', and send it again. If its rows are all new, set onRevisedExport: 'warn'.";
    return { message, isHeld: true };
  }
  const effect =
    mode === 'append'
      ? 'the rows that it repeats now count twice'
      : 'rows that it revised now count twice, and those that it dropped stay';
  const message = `${finding} If it is, ${effect}. Give the source ${name} mode: 'snapshot' and run again; the files need not be sent again.`;
  return { message, isHeld: false };
}
