import type { TablePlan } from '../definition/table.js';
import { identifier, identifiers, sameValues } from '../support/sql.js';
import { changesName, changesTable, internalSchema, lakeTable } from './names.js';
import { recentRows } from './recent-rows.js';
import { rowHash } from './row-hash.js';
import type { States, TableState } from './state.js';
import type { StepContext } from './step-context.js';
import { decodedColumns } from './stored-types.js';

// A change log has the rows that each version of a table added (`_sign` 1) and removed (-1). A row is known by its key,
// or without one by all its values. Rows that are known alike are logged together: if one of three equal rows goes, the
// log has three removed and two added.

/** Whether a table's change log tells all that happened to it after `version`. */
export function logReaches(state: TableState, version: number | undefined): version is number {
  return version !== undefined && version >= state.rebuiltAt && version <= state.version;
}

/** Adds one version to a table's log. `entries` is a query for its `_version`, `_sign` and the columns as they are stored. */
export async function logChanges(
  { session, plan, sharedCommit }: StepContext,
  table: string,
  entries: string,
): Promise<void> {
  const log = changesTable(plan.name, table);
  if (!sharedCommit) return void (await session.run(`insert into ${log} ${entries}`));
  const copy = identifier(`_logged_${table}`);
  await session.run(`create or replace temp table ${copy} as ${entries}; insert into ${log} from ${copy}`);
  sharedCommit.logged.set(table, copy);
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
  // Formats 1 and 2 kept no log for a table that was only ever rewritten whole.
  if (!state.format && state.version === state.rebuiltAt) return undefined;
  const log = { schema: internalSchema(context.plan.name), name: changesName(table.name) };
  const isOneVersion = state.version === version + 1;
  const uncommitted = context.sharedCommit?.logged.get(table.name);
  const recent = !uncommitted
    ? await recentRows({ ...context, snapshot }, log, '_version', version)
    : isOneVersion
      ? uncommitted
      : lakeTable(log.schema, log.name);
  const all = `(select _version, _sign, ${decodedColumns(state.columns)} from ${recent} where _version > ${version})`;
  return changesOf({ key: table.key, columns: state.columns }, all, isOneVersion);
}
