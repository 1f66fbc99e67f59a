import type { TablePlan } from '../definition/table.js';
import type { Session } from '../platform/duckdb/session.js';
import { identifier, identifiers, sameValues } from '../platform/support/sql.js';
import { changesName, changesTable, internalSchema } from './names.js';
import { recentRows, type SnapshotReader } from './recent-rows.js';
import { rowHash } from './row-hash.js';
import type { States, TableState } from './state.js';
import type { StepContext } from './step-context.js';
import { decodedColumns } from './stored-types.js';
import { sharesCommit, transactionOf } from './transaction.js';

// A change log has the rows that each version of a table added (`_sign` 1) and removed (-1). A row is known by its key,
// or without one by all its values. Rows that are known alike are logged together: if one of three equal rows goes, the
// log has three removed and two added.

/** Whether a table's change log tells all that happened to it after `version`. */
export function logReaches(state: TableState, version: number | undefined): version is number {
  return version !== undefined && version >= state.rebuiltAt && version <= state.version;
}

/** Copies a log's entries after a version to a temporary table, for the other tables of the same commit. */
async function holdChanges(session: Session, table: string, after: number, entries: string): Promise<string> {
  const rows = identifier(`_changes_${table}`);
  await session.run(`create or replace temp table ${rows} as ${entries}`);
  transactionOf(session)!.heldChanges.set(table, { after, rows });
  return rows;
}

/** Adds `version` to a table's log. `entries` is a query for its `_version`, `_sign` and the columns as they are stored. */
export async function logChanges(
  { session, plan }: StepContext,
  table: string,
  version: number,
  entries: string,
): Promise<void> {
  const rows = sharesCommit(session) ? await holdChanges(session, table, version - 1, entries) : `(${entries})`;
  await session.run(`insert into ${changesTable(plan.name, table)} from ${rows}`);
}

/** A relation with at least the entries of a table's log after `version`. */
async function entriesAfter(reader: SnapshotReader, table: string, version: number): Promise<string> {
  const { session, plan } = reader;
  const held = transactionOf(session)?.heldChanges.get(table);
  // Only DuckLake can read what this transaction has added together with what was there.
  if (held) return held.after <= version ? held.rows : changesTable(plan.name, table);
  const log = { schema: internalSchema(plan.name), name: changesName(table) };
  const recent = await recentRows(reader, log, '_version', version);
  return sharesCommit(session)
    ? holdChanges(session, table, version, `from ${recent} where _version > ${version}`)
    : recent;
}

/** Relations over what happened to a table after a version. Their cost follows the change, not the table. */
export interface Changes {
  /** Every row that came or went, with its `_version` and `_sign`. */
  all: string;
  /** The same, with the table's columns alone. */
  rows: string;
  /** Every row that went, even if it had come since that version. */
  removed: string;
  /** The rows that were there at that version, and went. */
  previous: string;
  /** The rows that came and are still there. */
  current: string;
  /** Of some of the table's rows, those that were there at that version too. */
  unchangedOf(rows: string): string;
}

/** `all` has the log's rows of some versions. With only one, they need no sifting. */
export function changesOf(table: Pick<TablePlan, 'key' | 'columns'>, all: string, isOneVersion: boolean): Changes {
  const { key, columns } = table;
  const identity = key.length > 0 ? identifiers(key) : rowHash(columns);
  const rows = (relation: string, condition: string): string =>
    `(select * exclude (_version, _sign) from ${relation} where ${condition})`;
  const ofVersion = (extreme: 'min' | 'max'): string =>
    isOneVersion ? all : `(from ${all} qualify _version = ${extreme}(_version) over (partition by ${identity}))`;
  const isSame = key.length > 0 ? sameValues(key, 't', 'c') : `${rowHash(columns, 't')} = ${rowHash(columns, 'c')}`;
  return {
    all,
    rows: rows(all, 'true'),
    removed: rows(all, '_sign = -1'),
    previous: rows(ofVersion('min'), '_sign = -1'),
    current: rows(ofVersion('max'), '_sign = 1'),
    unchangedOf: (relation) => `(select t.* from ${relation} t anti join ${all} c on ${isSame})`,
  };
}

/** Undefined if the table's log does not reach back to `version`. `states` must come from the same transaction. */
export async function changesSince(
  context: StepContext,
  { snapshot, tables }: States,
  table: TablePlan,
  version: number | undefined,
): Promise<Changes | undefined> {
  const state = tables[table.name];
  if (!state || table.viewSql || !logReaches(state, version)) return undefined;
  const recent = await entriesAfter({ ...context, snapshot }, table.name, version);
  const all = `(select _version, _sign, ${decodedColumns(state.columns)} from ${recent} where _version > ${version})`;
  return changesOf({ key: table.key, columns: state.columns }, all, state.version === version + 1);
}
