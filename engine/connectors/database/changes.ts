import { namesOf } from '../../definition/lookup.js';
import { sqlTypeOf, type SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../platform/duckdb/session.js';
import { fieldName } from '../../parse/table.js';
import { valueSql } from '../../parse/values/value-sql.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { literal, sameValues } from '../../platform/support/sql.js';
import type { ResultColumn } from './dialect.js';
import { textDigestSql } from './digest.js';
import type { DatabaseReader } from './reader.js';
import { conventionsOf } from './source-columns.js';

/** Under a trusted cursor, so many of the newest rows are read again, since one can change twice within a tick. */
const NEWEST_ROWS = 1000;
/** So many cursor values are asked for one by one. The later ones are asked for as a range. */
const MAX_LISTED = 5000;

/** The database's side of the comparison, all from one snapshot. */
export interface Snapshot {
  reader: DatabaseReader;
  /** For each declared column. */
  columns: ResultColumn[];
  scratch: string;
}

/** What tells that a row may have changed while its cursor value stayed. With neither, its digest does. */
export interface Evidence {
  /** The database's condition for the rows that were written since the last run. */
  written?: string;
  trustsCursor: boolean;
}

/**
 * Finds what has changed in a table by comparing each of its keys with bronze. A high-water mark alone would miss a row
 * that commits late with an earlier value, and every deletion.
 */
export class Comparison {
  private readonly fields: string[];
  private readonly keyAt: number[];
  private readonly cursorAt: number;
  /** The columns that `identified` adds. */
  private readonly ids: string[];
  /** Every row, where it had to be fetched to be compared. */
  private allRows?: string;

  /** @param sent from `sentRows` */
  constructor(
    private readonly session: Session,
    private readonly source: SourcePlan,
    private readonly sent: string,
    private readonly snapshot: Snapshot,
    private readonly evidence: Evidence,
  ) {
    const names = namesOf(source.columns);
    this.fields = names.map((_, index) => fieldName(index));
    this.keyAt = source.key.map((name) => names.indexOf(name));
    this.cursorAt = names.indexOf(source.database!.cursor!);
    this.ids = source.key.map((_, index) => `_id_${index}`);
  }

  /** Gives how many keys bronze has, and how many of those the database has lost. */
  async compareKeys(): Promise<{ stored: number; deleted: number }> {
    const { session, ids, evidence } = this;
    const hasDigests = !evidence.written && !evidence.trustsCursor;
    const [id, key] = [ids.join(', '), this.keyAt.map(fieldName)];
    const narrow = (digest: string): string => `${id}, ${fieldName(this.cursorAt)} as _cursor, ${digest} as _digest`;
    const newest = `(select min(_value) from (
      select ${this.typedCursor('_cursor')} as _value from _stored order by _value desc nulls last limit ${NEWEST_ROWS}))`;
    const isDoubted =
      evidence.trustsCursor && !evidence.written
        ? `coalesce(${this.typedCursor('p._cursor')} >= ${newest}, true)`
        : 'false';
    await session.run(`
      create or replace temp table _present as select ${narrow('_digest')} from ${this.identified(await this.fetchKeys(hasDigests))};

      create or replace temp table _stored as
      with sent as materialized (
        select ${narrow(hasDigests ? textDigestSql(this.fields) : `''`)}, ${key.join(', ')}, _order, _is_deleted from ${this.identified(this.sent)}
      ), repeated as (select ${id}, max(_order) as _newest from sent group by all having count(*) > 1)
      select s.* from sent s left join repeated r on ${sameValues(ids, 's', 'r')}
      where not _is_deleted and coalesce(_order = _newest, true);

      create or replace temp table _differing as
      select ${ids.map((name) => `p.${name}`).join(', ')}, ${key.join(', ')}, p._cursor, _is_present is null as _is_gone
      from (select *, true as _is_present from _present) p full join _stored s on ${sameValues(ids, 'p', 's')}
      where _is_present is null or _order is null or p._cursor is distinct from s._cursor
        or p._digest is distinct from s._digest or ${isDoubted}`);
    return {
      stored: await countRows(session, '_stored'),
      deleted: await countRows(session, '_differing where _is_gone'),
    };
  }

  /**
   * Gives a table of the rows that differ from bronze, and of the deleted keys if the source follows deletions. Its last
   * field marks the latter.
   */
  async changes(): Promise<string> {
    const { session, source, ids, fields } = this;
    const rows = await this.fetchChanged();
    const orders = `(select _order from _stored s semi join ${rows} r on ${sameValues(ids, 's', 'r')})`;
    await session.run(`
      create or replace temp table _changes as
      from ${rows} r anti join (from ${this.sent} semi join ${orders} using (_order)) s on ${sameValues(fields, 'r', 's')}`);
    await this.requireUniqueKey();
    return `(
      select ${this.keyAt.map(fieldName).join(', ')}, 'true' as ${fieldName(fields.length)} from _differing
      where _is_gone and ${source.followsDeletions === true}
      union all by name select ${fields.join(', ')} from _changes)`;
  }

  /** Adds a row's key by value. Its text can change while it stays the same, as when 5 becomes 5.00. */
  private identified(rows: string): string {
    const ids = this.keyAt.map((at, index) => {
      const value = valueSql(this.source.columns[at]!, fieldName(at), conventionsOf(this.source));
      return `coalesce((${value})::varchar, ${fieldName(at)}) as ${this.ids[index]}`;
    });
    return `(select *, ${ids.join(', ')} from ${rows})`;
  }

  private typedCursor(text: string): string {
    return `try_cast(${text} as ${sqlTypeOf(this.source.columns[this.cursorAt]!)})`;
  }

  /** A relation with the fields of the key and the cursor, and `_digest`. */
  private async fetchKeys(hasDigests: boolean): Promise<string> {
    const { reader, columns, scratch } = this.snapshot;
    const digest = hasDigests ? await reader.digestOf(columns) : undefined;
    if (hasDigests && !digest) {
      this.allRows = await reader.fetch(scratch, columns, { isOnlyRead: true });
      return `(select *, ${textDigestSql(this.fields)} as _digest from ${this.allRows})`;
    }
    const places = [...new Set([...this.keyAt, this.cursorAt])];
    const keys = await reader.fetch(
      scratch,
      places.map((at) => columns[at]!),
      { digest },
    );
    const named = `${keys} keys(${places.map(fieldName).join(', ')}${digest ? ', _digest' : ''})`;
    return digest ? named : `(select *, '' as _digest from ${named})`;
  }

  /** At least the rows that have changed, with their ids. */
  private async fetchChanged(): Promise<string> {
    if (this.allRows) return this.identified(this.allRows);
    const { reader, columns, scratch } = this.snapshot;
    const condition = this.evidence.written ?? (await this.byCursor());
    if (condition) {
      const rows = this.identified(await reader.fetch(scratch, columns, { rest: `where ${condition}` }));
      // The database may order or compare the cursor in its own way, as SQLite does with mixed types.
      const missed = `(from _differing where not _is_gone) d anti join ${rows} r on ${sameValues(this.ids, 'd', 'r')}`;
      if ((await countRows(this.session, missed)) === 0) return rows;
    }
    return this.identified(await reader.fetch(scratch, columns, {}));
  }

  /** The database's condition for the rows that have the cursor value of a differing one. Undefined for all rows. */
  private async byCursor(): Promise<string | undefined> {
    const { reader, columns } = this.snapshot;
    const found = await this.session.all<{ value: string | null }>(
      `select _cursor as value from _differing where not _is_gone group by _cursor
       order by ${this.typedCursor('_cursor')} nulls first, _cursor nulls first limit ${MAX_LISTED + 1}`,
    );
    const values = found.flatMap(({ value }) => value ?? []);
    // Only values that mean the same in every dialect are written into SQL.
    if (!values.every((value) => /^[\w :.+-]*$/.test(value))) return undefined;
    const { name, type } = columns[this.cursorAt]!;
    const cursor = reader.dialect.quote(name);
    const listed = values.map((text) =>
      literal(type === 'TIMESTAMP WITH TIME ZONE' && /\d$/.test(text) ? `${text}+00` : text),
    );
    const conditions = [
      values.length < found.length && `${cursor} is null`,
      listed.length > 0 && `${cursor} in (${listed.join(', ')})`,
      found.length > MAX_LISTED && `${cursor} > ${listed.at(-1)}`,
    ];
    return conditions.filter(Boolean).join(' or ') || '1 = 0';
  }

  /** Rows that shared a key would take turns in the lake, one in each run. */
  private async requireUniqueKey(): Promise<void> {
    const id = this.ids.join(', ');
    const [repeated] = await this.session.all<{ key: string }>(
      `select json_array(${id})::varchar as key from _present p semi join _changes c on ${sameValues(this.ids, 'p', 'c')}
       group by ${id} having count(*) > 1 limit 1`,
    );
    if (!repeated) return;
    throw new HeadraceError(
      `several rows have the key ${repeated.key.slice(0, 200)}. Widen the key of ${this.source.name}, or give a query with one row for each key.`,
    );
  }
}
