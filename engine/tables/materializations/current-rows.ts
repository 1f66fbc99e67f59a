import { declaredColumns, sourceColumns } from '../../definition/compile-source.js';
import { namesOf } from '../../definition/lookup.js';
import { columnDeclarations } from '../../definition/query.js';
import { isReadFromBronze, rowKeyOf, type SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import { committedTypedRows, typedRows } from '../../bronze/bronze-rows.js';
import { entriesAfter, mayDelete, type LedgerEntry } from '../../lake/ledger.js';
import { keyFilterOf, type KeyFilter } from '../../lake/key-filter.js';
import { sourceWatermark, type SourceWatermark } from '../../lake/state.js';
import { bronzeName, lakeTable } from '../../lake/names.js';
import { keyShare, rowRanges } from '../../lake/shares.js';
import type { Part } from '../../lake/store/parts.js';
import { expose } from '../../lake/relations.js';
import { decodedColumns } from '../../lake/stored-types.js';
import { isBulk, type TableWriter } from '../../lake/table-writer.js';
import { currentVersions, rowKeySql, versionsSince, versionsTable } from '../../bronze/version-log.js';
import { sum } from '../../platform/support/collections.js';
import { identifier, identifiers, literal, sameValues } from '../../platform/support/sql.js';
import type { Division } from './materialization.js';

const isWorthUpserting = ({ base }: TableWriter, changedRows: number): boolean => !isBulk(changedRows, base?.rows ?? 0);

/**
 * Exposes the newest row of each key in `entries`: by date, then batch, then line. For a rebuild, they are chosen on
 * narrow columns, and wide rows only stream through. With `share`, some of bronze's rows, only those that lie in it.
 */
async function exposeNewest(
  { context, target, states }: TableWriter,
  source: SourcePlan,
  entries: LedgerEntry[],
  isUpsert: boolean,
  share?: string,
): Promise<void> {
  const { session } = context;
  const columns = sourceColumns(source);
  const key = identifiers(source.key);
  const provenance = '_batch, _line';
  if (entries.length === 0) {
    await session.run(`create or replace temp table _no_rows (${columnDeclarations(columns)})`);
    for (const name of ['_latest', '_winners', source.name]) await expose(session, name, '_no_rows');
    return;
  }

  const rows = await committedTypedRows({ ...context, snapshot: states.snapshot }, source, entries);
  const own = share ? typedRows(context.plan.name, source, entries, share) : rows;
  const isGone = source.followsDeletions ? '_is_gone' : 'false';
  const exposeWinners = (winners: string): Promise<void> =>
    expose(session, source.name, `(select ${identifiers(namesOf(columns))} from ${winners})`);
  const { unique } = sourceWatermark(states.ledger, source.name);
  if (
    !isUpsert &&
    entries.length === 1 &&
    unique?.batch === entries[0]!.batch &&
    unique.fingerprint === source.fingerprint
  ) {
    await expose(session, '_winners', `(from ${own} where _cause is null and not ${isGone})`);
    return exposeWinners('_winners');
  }

  const kept = isUpsert ? identifiers(namesOf(columns)) : `${key}, situation_date`;
  const positions = entries.map(({ batch, position }) => `{_batch: ${batch}, _position: ${position}}`);
  const earliest = entries.map((entry) => entry.situation_date).sort()[0]!;
  // A new batch is later than all in silver, so only an earlier date can lose to a row there.
  const backfilled = `
    union all select ${provenance} from _arrived a semi join (from ${target} where situation_date > date ${literal(earliest)}) t
    on ${sameValues(source.key, 'a', 't')} and t.situation_date > a.situation_date`;
  // A row of the share may lose to one outside it.
  const contenders = share ? `${rows} a semi join ${own} o on ${sameValues(source.key, 'a', 'o')}` : rows;
  const inShare = share ? `semi join ${share} using (${provenance})` : '';
  await session.run(`
    create or replace temp table _arrived as
    select ${kept}, ${provenance}, _cause is null as _is_accepted, ${isGone} as _is_gone from ${contenders};

    create or replace temp table _losers as
    with repeated as (select ${key} from _arrived group by all having count(*) > 1),
    positions as (select unnest([${positions.join(', ')}], recursive := true))
    select ${provenance} from _arrived a semi join repeated r on ${sameValues(source.key, 'a', 'r')} join positions using (_batch)
    where _is_accepted
    qualify row_number() over (partition by ${key} order by situation_date desc, _position desc, _line desc) > 1
    union all select ${provenance} from _arrived where not _is_accepted
    ${isUpsert ? backfilled : ''};

    create or replace temp view _latest as from _arrived anti join _losers using (${provenance}) ${inShare};
    create or replace temp view _winners as from _latest where not _is_gone`);
  await exposeWinners(isUpsert ? '_winners' : `${own} anti join _losers using (${provenance}) where not ${isGone}`);
}

function batchesOf({ context, states }: TableWriter, source: SourcePlan, after = 0): Promise<LedgerEntry[]> {
  return entriesAfter({ ...context, snapshot: states.snapshot }, after, `source = ${literal(source.name)}`);
}

const acceptedIn = (entries: LedgerEntry[]): number => sum(entries.map((entry) => entry.rows_accepted));

async function exposeFromBronze(
  writer: TableWriter,
  source: SourcePlan,
  mark: SourceWatermark,
  seen?: SourceWatermark,
): Promise<KeyFilter | undefined> {
  // Only a rebuild brings back the rows that a withdrawn batch had replaced.
  const pending = seen?.epoch === mark.epoch ? await batchesOf(writer, source, seen.position) : undefined;
  // Silver cannot tell that a backfilled row has been deleted since.
  const precedesDeletions = async (entries: LedgerEntry[]): Promise<boolean> =>
    source.followsDeletions === true &&
    (await batchesOf(writer, source)).some(
      (stored) => mayDelete(stored) && entries.some(({ situation_date: date }) => date < stored.situation_date),
    );
  const isUpsert =
    pending !== undefined && isWorthUpserting(writer, acceptedIn(pending)) && !(await precedesDeletions(pending));
  await exposeNewest(writer, source, isUpsert ? pending : await batchesOf(writer, source), isUpsert);
  return isUpsert ? keyFilterOf(writer.context.session, '_latest', source.key) : undefined;
}

async function exposeVersions(session: Session, source: SourcePlan, versions: string): Promise<void> {
  const columns = [
    decodedColumns(declaredColumns(source)),
    'situation_date',
    ...(source.key.length > 0 ? [] : [rowKeySql(source)]),
  ];
  await expose(session, source.name, `(select ${columns.join(', ')} from ${currentVersions(versions)})`);
  await expose(session, '_winners', identifier(source.name));
}

async function exposeFromVersions(
  writer: TableWriter,
  source: SourcePlan,
  mark: SourceWatermark,
  seen?: SourceWatermark,
): Promise<KeyFilter | undefined> {
  const { context, states } = writer;
  const { session, plan } = context;
  const changed = await versionsSince(
    { ...context, snapshot: states.snapshot },
    source,
    mark.versions!,
    seen?.versions,
  );
  const isUpsert = changed !== undefined && isWorthUpserting(writer, await countRows(session, changed));
  await exposeVersions(session, source, isUpsert ? changed : versionsTable(plan.name, source.name));
  if (!isUpsert) return undefined;
  await session.run(`create or replace temp table _changed_keys as select ${rowKeySql(source)} from ${changed}`);
  return keyFilterOf(session, '_changed_keys', rowKeyOf(source));
}

/**
 * Exposes a source's current rows under its name, and their keys and dates as `_winners`. If the table can be built upon,
 * these are only the rows that changed since `seen`, and the result is the keys to replace, deleted ones included.
 */
export function exposeCurrentRows(
  writer: TableWriter,
  source: SourcePlan,
  mark: SourceWatermark,
  seen?: SourceWatermark,
): Promise<KeyFilter | undefined> {
  return (isReadFromBronze(source) ? exposeFromBronze : exposeFromVersions)(writer, source, mark, seen);
}

/** Where all of a source's current rows are to be read anew: what `exposeCurrentRows` does, for one part of them. */
export async function divideCurrentRows(
  writer: TableWriter,
  source: SourcePlan,
  mark: SourceWatermark,
  seen?: SourceWatermark,
): Promise<(Pick<Division, 'rows' | 'by' | 'basis'> & { expose(part: Part): Promise<void> }) | undefined> {
  const { session, plan } = writer.context;
  if (!isReadFromBronze(source)) {
    if (seen && writer.base?.rows) return undefined;
    const versions = versionsTable(plan.name, source.name);
    return {
      rows: mark.versions!.rows,
      by: rowKeyOf(source),
      basis: null,
      expose: (part) => exposeVersions(session, source, keyShare(versions, ['_id'], part)),
    };
  }
  if (seen && seen.epoch !== mark.epoch) return undefined;
  if (seen && isWorthUpserting(writer, acceptedIn(await batchesOf(writer, source, seen.position)))) return undefined;
  const entries = await batchesOf(writer, source);
  const ranges = await rowRanges(session, lakeTable(plan.name, bronzeName(source.name)));
  return {
    rows: acceptedIn(entries),
    by: [],
    basis: ranges.ids,
    expose: (part) => exposeNewest(writer, source, entries, false, ranges.of(part)),
  };
}
