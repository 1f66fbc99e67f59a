import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import type { TablePlan } from '../definition/table.js';
import { countRows } from '../platform/duckdb/session.js';
import { keyDigestSql, rowDigestSql } from '../parse/row-digest.js';
import { acceptedColumns, bronzeAmong, typedRows } from './bronze-rows.js';
import { amongBatches, mayDelete, type LedgerEntry } from '../lake/ledger.js';
import { lakeTable } from '../lake/names.js';
import { keyFilterOf, within } from '../lake/key-filter.js';
import { readStates, type SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { sum } from '../platform/support/collections.js';
import { identifiers, MAX_JOIN_CONDITIONS } from '../platform/support/sql.js';
import { batchOrderSql, countChanges, NO_CHANGES, type ChangeCounts } from './row-changes.js';

// A plain upsert source has no version log, which would be one more copy of its rows. What a run changes in it is
// worked out from bronze, reading whole rows only for the keys that occur more than once.
interface Batches {
  /** In use both before and after. Those that cannot share a key with the others may be left out. */
  kept: readonly LedgerEntry[];
  added: readonly LedgerEntry[];
  withdrawn: readonly LedgerEntry[];
}

/** How the newest row of each key in `added` or `withdrawn` differs between before and after. */
export async function compareUpserts(
  { session, plan }: StepContext,
  source: SourcePlan,
  { kept, added, withdrawn }: Batches,
): Promise<ChangeCounts> {
  const all = [...kept, ...added, ...withdrawn];
  const rowsOf = (entries: readonly LedgerEntry[]): string =>
    `(select *, hash(${identifiers(source.key)}) as _hash from ${acceptedColumns(plan.name, source, entries, [...source.key, '_is_gone'])}
      ${source.followsDeletions ? '' : 'where not _is_gone'})`;
  const keysOf = (rows: string): string =>
    `select ${keyDigestSql(source)} as _id, _hash, _batch, _line, _is_gone from ${rows}`;
  // The hash rules out nearly all stored rows at a tenth of the digest's cost.
  const stored =
    kept.length > 0
      ? `union all from (${keysOf(`${rowsOf(kept)} semi join touched using (_hash)`)}) semi join touched using (_id)`
      : '';
  const row = '{_order: _offset + _line, _batch: _batch, _line: _line, _is_gone: _is_gone}';
  await session.run(`
    create or replace temp table _newest as
    with touched as materialized (${keysOf(rowsOf([...added, ...withdrawn]))})
    select count(*) > 1 as _is_repeated, max(${row}) filter (not _is_new) as _before,
      max(${row}) filter (not (${amongBatches('_batch', withdrawn)})) as _after, max(${row}) filter (_is_new) as _sent
    from (from touched ${stored}) join ${batchOrderSql(all, added)} using (_batch) group by _id;

    create or replace temp table _compared as
    select distinct unnest(_row) from (select unnest([_before, _after, _sent]) as _row from _newest where _is_repeated)
    where not _row._is_gone`);
  const batches = new Set(
    (await session.all<{ _batch: number }>('select distinct _batch from _compared')).map(({ _batch }) => _batch),
  );
  const holders = all.filter(({ batch }) => batches.has(batch));
  const digests =
    holders.length > 0
      ? `select _order, ${rowDigestSql(source.columns)}::varchar as _digest
       from ${typedRows(plan.name, source, holders, bronzeAmong(plan.name, source.name, holders, '_compared'))} join _compared using (_batch, _line)`
      : `select 0 as _order, '' as _digest`;
  // A row that is the only one with its key needs no digest to be told from no row.
  const values = (side: string): string =>
    `if(${side}._is_gone, null, coalesce(${side}_digest._digest, ${side}._order::varchar)) as ${side}`;
  const sides = ['_before', '_after', '_sent'];
  return countChanges(
    session,
    `(
    with digests as materialized (${digests})
    select ${sides.map(values).join(', ')}, _newest._sent is not null as _was_sent from _newest
    ${sides.map((side) => `left join digests ${side}_digest on ${side}_digest._order = ${side}._order`).join(' ')})`,
  );
}

/** A table that has exactly one row for each of the source's, as they were at `mark`. */
async function upToDateTable(
  context: StepContext,
  source: SourcePlan,
  mark: SourceWatermark,
): Promise<TablePlan | undefined> {
  const tables = context.plan.tables.filter(
    (table) => table.source === source.name && table.key.join() === source.key.join(),
  );
  const states = await readStates(context, namesOf(tables));
  return tables.find(({ name, fingerprint }) => {
    const state = states.tables[name];
    return (
      state?.fingerprint === fingerprint &&
      state.source?.position === mark.position &&
      state.source.epoch === mark.epoch
    );
  });
}

/** The logical dates of the stored rows that have a key of `added`. Silver tells them without a pass over bronze. */
async function datesOfStoredKeys(
  context: StepContext,
  source: SourcePlan,
  mark: SourceWatermark,
  added: readonly LedgerEntry[],
): Promise<string[] | undefined> {
  const { session, plan } = context;
  const silver = await upToDateTable(context, source, mark);
  if (!silver) return undefined;
  // A part of a very wide key may give more dates, which does no harm.
  const key = source.key.slice(0, MAX_JOIN_CONDITIONS);
  await session.run(`create or replace temp table _keys as from ${acceptedColumns(plan.name, source, added, key)}`);
  const stored = within(lakeTable(plan.name, silver.name), await keyFilterOf(session, '_keys', key));
  return (await session.all<{ date: string }>(`select distinct situation_date as date from ${stored}`)).map(
    ({ date }) => date,
  );
}

/** What loading `added` and withdrawing `withdrawn` changes. `mark` is the source's, from before either was recorded. */
export async function countUpserts(
  context: StepContext,
  source: SourcePlan,
  mark: SourceWatermark,
  {
    added,
    withdrawn,
    isKeyUnique,
    stored,
  }: Omit<Batches, 'kept'> & { isKeyUnique: boolean; stored(): Promise<LedgerEntry[]> },
): Promise<ChangeCounts> {
  // Silver does not show the keys that were deleted.
  const needsAll = withdrawn.length > 0 || source.followsDeletions;
  const dates = mark.position === 0 ? [] : needsAll ? undefined : await datesOfStoredKeys(context, source, mark, added);
  const kept =
    dates?.length === 0 ? [] : (await stored()).filter((entry) => dates?.includes(entry.situation_date) ?? true);
  if (kept.length > 0 || withdrawn.length > 0 || added.some(mayDelete))
    return compareUpserts(context, source, { kept, added, withdrawn });
  const keys = `(select distinct ${keyDigestSql(source)} from ${acceptedColumns(context.plan.name, source, added, source.key)})`;
  const inserted = isKeyUnique
    ? sum(added.map((entry) => entry.rows_accepted))
    : await countRows(context.session, keys);
  return { ...NO_CHANGES, inserted, outdated: 0, applied: inserted };
}
