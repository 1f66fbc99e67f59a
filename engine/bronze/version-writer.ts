import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { keyDigestSql, rowDigestSql } from '../parse/row-digest.js';
import type { StagedBatch } from '../parse/types.js';
import { bronzeAmong, typedRows } from './bronze-rows.js';
import { changeSchema } from '../lake/change-schema.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { versionColumns, versionsTable } from './version-log.js';
import { sum } from '../platform/support/collections.js';
import { identifiers } from '../platform/support/sql.js';
import { batchOrderSql, countChanges, NO_CHANGES, type ChangeCounts } from './row-changes.js';
import { comparesTexts, rowTextsSql } from './row-texts.js';
import { groupSql, sentRowsSql } from './sent-rows.js';
import { nextVersionsSql, versionsSql } from './versions-sql.js';

/** A change to the version log that has been worked out, and can still be dropped. */
export interface PendingVersions {
  counts: ChangeCounts;
  /** How many of the new rejected rows have the key of a stored row, which they keep from being deleted. */
  matchedRejects: number;
  write(): Promise<void>;
}

const NO_VERSIONS = `(select null::uuid as _id, 0::bigint as _number, null::uuid as _digest, null::uuid as _group where false)`;

/** Writes a source's version log, inside the transaction that changes the ledger. */
export class VersionWriter {
  private readonly table: string;
  private readonly session: Session;
  private readonly pipeline: string;

  constructor(
    context: StepContext,
    private readonly source: SourcePlan,
    private readonly mark: SourceWatermark,
  ) {
    this.session = context.session;
    this.pipeline = context.plan.name;
    this.table = versionsTable(this.pipeline, source.name);
  }

  get isUpToDate(): boolean {
    return this.mark.versions?.fingerprint === this.source.fingerprint;
  }

  /** Writes the log from scratch. */
  async reset(entries: readonly LedgerEntry[]): Promise<void> {
    await changeSchema(
      this.session,
      `drop table if exists ${this.table}; create table ${this.table} (${versionColumns(this.source)})`,
    );
    const revision = (this.mark.versions?.revision ?? 0) + 1;
    this.mark.versions = { fingerprint: this.source.fingerprint, revision, resetAt: revision, rows: 0, newestDate: '' };
    if (entries.length > 0) await (await this.add(entries, () => Promise.resolve([]))).write();
  }

  async drop(): Promise<void> {
    await changeSchema(this.session, `drop table if exists ${this.table}`);
    this.mark.versions!.fingerprint = null;
  }

  /** Works out what `added` changes. The other batches in use are asked for only if it is a backfill that affects them. */
  async add(added: readonly LedgerEntry[], stored: () => Promise<LedgerEntry[]>): Promise<PendingVersions> {
    const { source, session } = this;
    const { newestDate, rows } = this.mark.versions!;
    const isBackfill = added.some((entry) => entry.situation_date < newestDate);
    const isWhole = source.mode === 'snapshot' && !source.replaceBy;
    // Deleting a key that does not exist leaves no version, so with `deleteWhen` the log cannot rule out an overlap.
    if (isBackfill && (isWhole || source.deleteWhen || source.followsDeletions))
      return this.recompute([...(await stored()), ...added], added);

    const isOneDelivery = added.every(
      ({ batch, part_of: first, is_log: isLog }) => !isLog && (first ?? batch) === added[0]!.batch,
    );
    await this.readTexts(added);
    const { unchanged = 0, others } =
      isOneDelivery && comparesTexts(source) && rows > 0 ? await this.readAllButUnchanged(added) : {};
    if (!others) {
      await this.readSent(added, added);
      const inGroups = `union select _id from ${this.table} semi join _sent using (_group)`;
      await this.readCurrent(isWhole ? undefined : `(select _id from _sent ${source.replaceBy ? inGroups : ''})`);
    }
    if (isBackfill && (await countRows(session, '_current')) > 0)
      return this.recompute([...(await stored()), ...added], added);

    await session.run(
      `create or replace temp table _versions as ${(isOneDelivery ? nextVersionsSql : versionsSql)(source, '_current')}`,
    );
    const pending = await this.pending('if(v._id is null, c._digest, v._digest)', async (revision) => {
      await this.insertVersions(added, revision, others);
      return [newestDate, ...added.map((entry) => entry.situation_date)];
    });
    pending.counts.unchanged += unchanged;
    pending.counts.applied += unchanged;
    return pending;
  }

  /**
   * Writes a source's first batch, if that has each key once and deletes none, and gives its counts. Every row is then a
   * first version, so they stream into the log in one pass. Gives undefined, having done nothing, for any other batch.
   */
  async writeFirst(entry: LedgerEntry, { isKeyUnique, reading }: StagedBatch): Promise<ChangeCounts | undefined> {
    const { source, mark } = this;
    const before = mark.versions!;
    if (before.revision !== before.resetAt || !isKeyUnique || source.deleteWhen || reading.hasDeletions)
      return undefined;
    const revision = before.revision + 1;
    const rows = await this.session.run(`
      insert into ${this.table} by name
      select ${revision} as _revision, ${keyDigestSql(source)} as _id, 1 as _number, ${rowDigestSql(source.columns)} as _digest,
        ${groupSql(source)} as _group, _batch, _line, situation_date, ${identifiers(namesOf(source.columns))}
      from ${typedRows(this.pipeline, source, [entry])} where _cause is null`);
    mark.versions = { ...before, revision, newestDate: entry.situation_date, rows };
    return { ...NO_CHANGES, inserted: rows, applied: rows, outdated: 0 };
  }

  /** Works out every version from `entries`, which are all the batches in use, and rewrites only the ids that differ. */
  async recompute(entries: readonly LedgerEntry[], added: readonly LedgerEntry[] = []): Promise<PendingVersions> {
    const { session, table } = this;
    await this.readTexts(entries);
    await this.readSent(entries, added);
    await this.readCurrent();
    await session.run(`create or replace temp table _versions as ${versionsSql(this.source, NO_VERSIONS)}`);
    return this.pending('v._digest', async (revision) => {
      const stored = `select _id, _number, _digest, situation_date from ${table} where _number > 0`;
      const fresh =
        'select _id, _number, _digest, _date from _versions join (select distinct _delivery, _date from _batches) using (_delivery)';
      await session.run(`
        create or replace temp table _differing as
        select distinct _id from (${stored} union all ${fresh}) group by _id, _number, _digest, situation_date having count(*) = 1;
        create or replace temp table _versions as
        from _versions semi join _differing using (_id)
        union all by name select _id, 0 as _number from _differing anti join _versions using (_id)`);
      await this.insertVersions(entries, revision);
      await session.run(`delete from ${table} where _revision < ${revision} and _id in (from _differing)`);
      return entries.map((entry) => entry.situation_date);
    });
  }

  /** How many of the rows that `entry` sent have other values now. */
  async countOutdated(entry: LedgerEntry): Promise<number> {
    await this.readSent([entry], []);
    await this.readCurrent('_sent');
    return countRows(
      this.session,
      '_sent s left join _current c using (_id) where not _is_rejected and s._digest is distinct from c._digest',
    );
  }

  private async readTexts(entries: readonly LedgerEntry[]): Promise<void> {
    const texts =
      comparesTexts(this.source) && entries.length > 0
        ? rowTextsSql(this.pipeline, this.source, entries)
        : 'select 0::bigint as _batch, 0::bigint as _line, null::uuid as _text where false';
    await this.session.run(`create or replace temp table _texts as ${texts}`);
  }

  /**
   * Fills `_sent` and `_current` for one snapshot, less the ids that it sends with their stored text. Gives the number of
   * those, and a relation with its other bronze rows.
   */
  private async readAllButUnchanged(parts: readonly LedgerEntry[]): Promise<{ unchanged: number; others: string }> {
    const { session } = this;
    await this.readCurrent();
    await session.run(
      'create or replace temp table _same as select _batch, _line, _id from _texts join _current using (_text)',
    );
    // They are read twice, so a copy pays if they are few.
    const isFew = (await countRows(session, '_same')) > 0.9 * (await countRows(session, '_texts'));
    const inBronze = bronzeAmong(
      this.pipeline,
      this.source.name,
      parts,
      '(from _texts anti join _same using (_batch, _line))',
    );
    const others = isFew ? '_others' : inBronze;
    do {
      if (isFew) await session.run(`create or replace temp table _others as from ${inBronze}`);
      await this.readSent(parts, parts, others);
      // If another row has the same key, their order decides, so both are read.
    } while ((await session.run('delete from _same where _id in (select _id from _sent)')) > 0);
    return { unchanged: await session.run('delete from _current where _id in (select _id from _same)'), others };
  }

  private async readSent(entries: readonly LedgerEntry[], added: readonly LedgerEntry[], only?: string): Promise<void> {
    const noRows = `select *, 0 as _batch, 0 as _line, 0 as _delivery, 0 as _order, false as _is_new, false as _is_rejected from ${NO_VERSIONS}`;
    await this.session.run(
      entries.length > 0
        ? `create or replace temp table _batches as from ${batchOrderSql(entries, added)};
           create or replace temp table _sent as ${sentRowsSql(this.pipeline, this.source, entries, only)}`
        : `create or replace temp table _batches as select 0 as _delivery, null::date as _date where false;
           create or replace temp table _sent as ${noRows}`,
    );
  }

  /** Puts in `_current` the newest version of each id, or of each that is in `only`. */
  private async readCurrent(only?: string): Promise<void> {
    await this.session.run(`
      create or replace temp table _current as
      select _id, max(_number) as _number, arg_max_null(_digest, _number) as _digest, arg_max_null(_group, _number) as _group,
        arg_max_null(_text, _number) as _text
      from ${this.table} ${only ? `semi join ${only} _only using (_id)` : ''} group by _id`);
  }

  /** `after` is SQL for an id's digest afterwards, from its newest version `v` in `_versions` and `c` in `_current`. */
  private async pending(after: string, write: (revision: number) => Promise<string[]>): Promise<PendingVersions> {
    const { session, mark } = this;
    const newest = (rows: string, order: string): string =>
      `(select _id, arg_max_null(_digest, ${order}) as _digest from ${rows} group by _id)`;
    const counts = await countChanges(
      session,
      `(
      select c._digest as _before, ${after} as _after, s._digest as _sent, s._id is not null as _was_sent
      from _current c full join ${newest('_versions', '_number')} v using (_id)
      full join ${newest('_sent where _is_new and not _is_rejected', '_order')} s using (_id))`,
    );
    const matchedRejects = await countRows(
      session,
      '(from _sent where _is_new and _is_rejected) semi join _current using (_id)',
    );
    return {
      counts,
      matchedRejects,
      async write() {
        const before = mark.versions!;
        const revision = before.revision + 1;
        const newestDate = (await write(revision)).sort().at(-1) ?? '';
        mark.versions = { ...before, revision, newestDate, rows: before.rows + counts.inserted - counts.deleted };
      },
    };
  }

  /** Adds `_versions` to the log. Values come from bronze, or its rows in `only`, and the key of a deletion from an earlier version. */
  private async insertVersions(entries: readonly LedgerEntry[], revision: number, only?: string): Promise<void> {
    const { session, source, table } = this;
    const tallies = await session.all<{ batch: number | null; count: number }>(
      'select if(_digest is null, null, _batch) as batch, count(*) as count from _versions group by all',
    );
    const counts = new Map(tallies.map(({ batch, count }) => [batch, count]));
    const holders = entries.filter(({ batch }) => counts.has(batch));
    if (holders.length > 0) {
      const isFew =
        sum(holders.map(({ batch }) => counts.get(batch)!)) * 2 < sum(holders.map((entry) => entry.rows_read));
      const rows = only ?? (isFew ? bronzeAmong(this.pipeline, source.name, holders, '_versions') : undefined);
      await session.run(`
        insert into ${table} by name
        select ${revision} as _revision, _id, _number, _digest, _text, _group, _batch, _line, situation_date, ${identifiers(namesOf(source.columns))}
        from ${typedRows(this.pipeline, source, holders, rows)}
        join (from _versions left join _texts using (_batch, _line)) using (_batch, _line)
        where _digest is not null`);
    }
    if (!counts.has(null)) return;
    await session.run(`
      insert into ${table} by name
      with deletions as (select _id, _number, _delivery from _versions where _digest is null)
      select ${revision} as _revision, _number, _date as situation_date, keys.*
      from deletions left join (select distinct _delivery, _date from _batches) using (_delivery)
      join (select distinct on (_id) ${identifiers(['_id', ...source.key])} from ${table} semi join deletions using (_id)) keys using (_id)`);
  }
}
