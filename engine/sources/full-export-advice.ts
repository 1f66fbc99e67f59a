import type { ColumnPlan, SourcePlan } from '../definition/source.js';
import { countRows } from '../duckdb/session.js';
import { letSql } from '../intake/text-sql.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { StepContext } from '../lake/step-context.js';
import { currentVersions, versionsTable } from '../lake/version-log.js';
import { identifier, literal } from '../support/sql.js';

/** SQL for hashes that two rows share if one is a revision of the other: each leaves out values that can be revised. */
function resemblancesSql({ columns }: SourcePlan): string {
  const term = ({ name }: ColumnPlan): string => `hash(${literal(name)}, ${identifier(name)})::hugeint`;
  const total = (some: ColumnPlan[]): string => `list_sum([${some.map(term).join(', ')}])`;
  // Rows that differ only in their date are separate events.
  const isMoment = ({ type }: ColumnPlan): boolean => type === 'date' || type === 'timestamp';
  const labels = columns.filter((column) => column.type === 'text' || isMoment(column));
  const revisable = columns.length > 1 ? columns.filter((column) => !isMoment(column)) : [];
  const withoutOne = `list_transform([${revisable.map(term).join(', ')}]::hugeint[], lambda _term: _total - _term)`;
  return `${letSql('_total', total(columns), withoutOne)} || [${labels.length > 0 ? total(labels) : ''}]::hugeint[]`;
}

/** Whether `entry` repeats stored rows but skips others among them, or has many rows that resemble those that it lacks. */
async function looksRevised(
  { session, plan }: StepContext,
  source: SourcePlan,
  { batch }: LedgerEntry,
): Promise<boolean> {
  const rows = `(select *, _batch = ${batch} as _is_fresh, _id in (select _id from _sent where _batch = ${batch}) as _is_sent
    from ${currentVersions(versionsTable(plan.name, source.name))})`;
  const { fresh, repeated, lacking, hasGap } = await session.one<
    Record<'fresh' | 'repeated' | 'lacking', number> & { hasGap: boolean | null }
  >(`
    select count(*) filter (_is_fresh) as fresh, count(*) filter (_is_sent and not _is_fresh) as repeated,
      count(*) filter (not _is_sent) as lacking,
      max((_batch, _line)) filter (not _is_sent) > min((_batch, _line)) filter (_is_sent and not _is_fresh) as "hasGap"
    from ${rows}`);
  if (lacking === 0) return false;
  // An export of a moving window lacks only the rows at one end, and brings as many new ones.
  if (repeated >= lacking && (hasGap || fresh === 0) && fresh <= repeated) return true;
  const hashes = (condition: string): string =>
    `(select _id, unnest(${resemblancesSql(source)}) as _hash from ${rows} where ${condition})`;
  const alike = await countRows(
    session,
    `(select distinct _id from ${hashes('_is_fresh')} semi join ${hashes('not _is_sent')} using (_hash))`,
  );
  return alike > 0 && alike * 2 >= Math.min(fresh, lacking);
}

/** Whether most rows of `entry` equal rows of other batches. */
async function looksRepeated({ session, plan }: StepContext, source: SourcePlan, entry: LedgerEntry): Promise<boolean> {
  const log = versionsTable(plan.name, source.name);
  const repeats = `(from ${log} where _batch = ${entry.batch}) semi join (from ${log} where _batch <> ${entry.batch}) using (_digest)`;
  return (await countRows(session, repeats)) * 2 > entry.rows_accepted;
}

/**
 * A source without a key cannot tell a revised row from a new one, so revised full exports double its rows. Warns if
 * `entry`, the last batch that `VersionWriter` added, looks like one. The source now has `rows` rows.
 */
export async function fullExportAdvice(
  context: StepContext,
  source: SourcePlan,
  entry: LedgerEntry,
  rows: number,
): Promise<string[]> {
  const { key, mode, name } = source;
  // A file that is small beside the source is no export of it, and must not cost a pass over it.
  if (key.length > 0 || mode === 'snapshot' || entry.is_log || entry.rows_accepted * 4 < rows) return [];
  if (!(await (mode === 'append' ? looksRepeated : looksRevised)(context, source, entry))) return [];
  const effect =
    mode === 'append'
      ? 'the rows that it repeats now count twice'
      : 'rows that it revised now count twice, and those that it dropped stay';
  return [
    `${entry.file} looks like a full export that replaces earlier ones. If it is, ${effect}. ` +
      `Give the source ${name} mode: 'snapshot' and run again; the files need not be sent again.`,
  ];
}
