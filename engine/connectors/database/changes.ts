import { namesOf } from '../../definition/lookup.js';
import { sqlTypeOf, type ColumnPlan, type SourcePlan } from '../../definition/source.js';
import { countRows, type Session } from '../../duckdb/session.js';
import { fieldName } from '../../intake/table.js';
import { HeadraceError } from '../../support/errors.js';
import { literal, sameValues } from '../../support/sql.js';

/** So many of the newest rows are read again, since one can change twice within a tick of its cursor. */
const NEWEST_ROWS = 1000;
/** With more distinct cursor values than this among the late rows, the whole table is read. */
const MAX_LISTED = 5000;

/** The database's side of the comparison, all from one snapshot. */
export interface Snapshot {
  /** Copies these declared columns, in this order, and gives a relation with `field_0` and so on. */
  fetch(columns: string[], condition?: string): Promise<string>;
  /** A condition for the rows whose cursor is at least `from`, or among `values`. */
  withCursor(from: string | null, values: (string | null)[]): string | undefined;
}

/**
 * Finds what has changed in a table by comparing its keys and cursor values with those in bronze. A high-water mark alone
 * would miss a row that commits late with an earlier value, and every deletion.
 */
export class Comparison {
  private readonly fields: string[];
  private readonly key: string[];
  private readonly cursorField: string;

  /** @param sent from `sentRows` */
  constructor(
    private readonly session: Session,
    private readonly source: SourcePlan,
    private readonly cursor: ColumnPlan,
    private readonly sent: string,
    private readonly snapshot: Snapshot,
  ) {
    const names = namesOf(source.columns);
    this.fields = names.map((_, index) => fieldName(index));
    this.key = source.key.map((name) => fieldName(names.indexOf(name)));
    this.cursorField = fieldName(names.indexOf(cursor.name));
  }

  /** Gives how many keys bronze has, and how many of those the database has lost. */
  async compareKeys(): Promise<{ stored: number; deleted: number }> {
    const { session, source, key, cursorField } = this;
    const keys = await this.snapshot.fetch([...source.key, this.cursor.name]);
    const present = `(from ${keys} keys(${key.join(', ')}, _cursor))`;
    await session.run(`
      create or replace temp table _stored as
      with repeated as (select ${key.join(', ')}, max(_order) as _newest from ${this.sent} group by all having count(*) > 1)
      select ${key.map((name) => `s.${name}`).join(', ')}, s.${cursorField} as _cursor, _order
      from ${this.sent} s left join repeated r on ${sameValues(key, 's', 'r')}
      where not _is_deleted and coalesce(_order = _newest, true);

      create or replace temp table _differing as
      select ${key.map((name) => `if(_is_present, p.${name}, s.${name}) as ${name}`).join(', ')}, p._cursor, _is_present is null as _is_gone
      from (select *, true as _is_present from ${present}) p full join _stored s on ${sameValues(key, 'p', 's')}
      where _is_present is null or _order is null or p._cursor is distinct from s._cursor`);
    const stored = await countRows(session, '_stored');
    const deleted = await countRows(session, '_differing where _is_gone');
    await this.requireUniqueKey(present);
    return { stored, deleted };
  }

  /** Rows that shared a key would take turns in the lake, one in each run. */
  private async requireUniqueKey(present: string): Promise<void> {
    const key = this.key.join(', ');
    const [repeated] = await this.session.all<{ key: string }>(
      `select json_array(${key})::varchar as key from ${present} p semi join _differing d on ${sameValues(this.key, 'p', 'd')}
       group by ${key} having count(*) > 1 limit 1`,
    );
    if (!repeated) return;
    throw new HeadraceError(
      `several rows have the key ${repeated.key.slice(0, 200)}. Widen the key of ${this.source.name}, or give a query with one row for each key.`,
    );
  }

  /** A condition for the rows that may have changed, by their cursors. Undefined for all. */
  async byCursor(): Promise<string | undefined> {
    const typed = (text: string): string => `try_cast(${text} as ${sqlTypeOf(this.cursor)})`;
    const { from } = await this.session.one<{ from: string | null }>(
      `select arg_min(_cursor, _value) as "from" from (
         select _cursor, ${typed('_cursor')} as _value from _stored order by _value desc nulls last limit ${NEWEST_ROWS})`,
    );
    const late = await this.session.all<{ value: string | null }>(
      `select distinct _cursor as value from _differing
       where not _is_gone and not coalesce(${typed('_cursor')} >= ${typed(literal(from))}, false) limit ${MAX_LISTED + 1}`,
    );
    return late.length > MAX_LISTED
      ? undefined
      : this.snapshot.withCursor(
          from,
          late.map(({ value }) => value),
        );
  }

  /**
   * Fetches the rows that meet `condition`, and gives a table of those that differ from bronze, and of the deleted keys if
   * the source follows deletions. Its last field marks the latter.
   */
  async changes(condition: string | undefined): Promise<string> {
    const { session, source, snapshot, key, fields } = this;
    const all = namesOf(source.columns);
    let rows = await snapshot.fetch(all, condition);
    // The database may order or compare the cursor in its own way, as SQLite does with mixed types.
    const missed = `(from _differing where not _is_gone) d anti join ${rows} r on ${sameValues(key, 'd', 'r')}`;
    if (condition && (await countRows(session, missed)) > 0) rows = await snapshot.fetch(all);

    const orders = `(select _order from _stored s semi join ${rows} r on ${sameValues(key, 's', 'r')})`;
    const isDeleted = fieldName(fields.length);
    await session.run(`
      create or replace temp table _changes as
      select * exclude (_is_gone, _cursor), 'true' as ${isDeleted} from _differing where _is_gone and ${source.followsDeletions === true}
      union all by name
      from ${rows} r anti join (from ${this.sent} semi join ${orders} using (_order)) s on ${sameValues(fields, 'r', 's')}`);
    return '_changes';
  }
}
