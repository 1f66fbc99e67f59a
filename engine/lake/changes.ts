import type { TablePlan } from '../definition/table.js';
import { identifiers } from '../support/sql.js';
import { changesTable } from './names.js';
import type { TableState } from './state.js';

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

/** Give `latest`, the table's version now, where it is known: a single version needs no sifting. */
export function changesSince(pipeline: string, table: TablePlan, version: number, latest?: number): Changes {
  const all = `(from ${changesTable(pipeline, table.name)} where _version > ${version})`;
  const rows = (relation: string, sign: number): string =>
    `(select * exclude (_version, _sign) from ${relation} where _sign = ${sign})`;
  const newest = `(from ${all} qualify _version = max(_version) over (partition by ${identifiers(table.key)}))`;
  return { all, added: rows(all, 1), removed: rows(all, -1), current: rows(latest === version + 1 ? all : newest, 1) };
}
