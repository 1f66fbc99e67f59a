import { typedColumns } from '../definition/query.js';
import type { TablePlan } from '../definition/table.js';
import { identifiers } from '../support/sql.js';
import { changesName, internalSchema } from './names.js';
import { recentRows } from './recent-rows.js';
import type { States, TableState } from './state.js';
import type { StepContext } from './step-context.js';

/** Whether a table's change log tells all that happened to it after `version`. */
export function logReaches(state: TableState, version: number | undefined): version is number {
  return version !== undefined && version >= state.rebuiltAt && version <= state.version;
}

/** Relations over what happened to a table after a version. Their cost follows the change, not the table. */
export interface Changes {
  /** Every row that came (`_sign` 1) or went (-1), with its `_version`. */
  all: string;
  added: string;
  removed: string;
  /** The rows that came and are still there. */
  current: string;
}

/** Undefined if the table's log does not reach back to `version`. `states` must come from the same transaction. */
export async function changesSince(
  context: StepContext,
  { snapshot, tables }: States,
  table: TablePlan,
  version: number | undefined,
): Promise<Changes | undefined> {
  const state = tables[table.name];
  if (!state || !logReaches(state, version)) return undefined;
  const log = { schema: internalSchema(context.plan.name), name: changesName(table.name) };
  const recent = await recentRows({ ...context, snapshot }, log, '_version', version);
  const all = `(select _version, _sign, ${typedColumns(state.columns)} from ${recent} where _version > ${version})`;
  const rows = (relation: string, sign: number): string =>
    `(select * exclude (_version, _sign) from ${relation} where _sign = ${sign})`;
  // A single version needs no sifting.
  const newest =
    state.version === version + 1
      ? all
      : `(from ${all} qualify _version = max(_version) over (partition by ${identifiers(table.key)}))`;
  return { all, added: rows(all, 1), removed: rows(all, -1), current: rows(newest, 1) };
}
