// A function's results are kept in a lake table, by a hash of the row that it was given. They are committed as they come,
// ahead of the table itself, so that neither a crash nor an edit to the query pays for a call twice.
import type { ComputePlan } from '../../definition/compute.js';
import { namesOf } from '../../definition/lookup.js';
import { sqlTypeOf } from '../../definition/source.js';
import type { TablePlan } from '../../definition/table.js';
import { guessSql, isInexactSql, parsedSql, valueSql } from '../../parse/values/value-sql.js';
import { computedName, internalSchema, lakeTable } from '../../lake/names.js';
import { identifier, literal } from '../../platform/support/sql.js';

export type FunctionTable = TablePlan<ComputePlan>;

/** `result` has the text of each declared column. A row in quarantine has `error` instead, and itself in `raw`. */
export const RESULT_COLUMNS =
  'version varchar, hash uuid, run_id varchar, result varchar[], error varchar, raw varchar';

export const resultsTable = (pipeline: string, table: string): string =>
  lakeTable(internalSchema(pipeline), computedName(table));

/** The columns that the function is given. */
const givenColumns = ({ columns, settings }: FunctionTable): string[] =>
  namesOf(columns.slice(0, -settings.columns.length));

/** Input rows with `_raw`, which is each as JSON, and `_hash`. */
export function hashed(table: FunctionTable, rows: string): string {
  const fields = givenColumns(table).map((name) => `${identifier(name)}: ${identifier(name)}`);
  return `(select *, md5(_raw)::uuid as _hash from (select *, to_json({${fields.join(', ')}})::varchar as _raw from ${rows}))`;
}

const CONVENTIONS = { decimalMark: '.' } as const;

/** SQL for why the text in `result` does not fit the declared columns exactly. Null if it does. */
export function misfitSql({ columns }: ComputePlan, result: string): string {
  const cases = columns.flatMap((column, index) => {
    const raw = `${result}[${index + 1}]`;
    const parsed = `(${parsedSql(column, raw, `(${guessSql(column, raw, CONVENTIONS)})`, CONVENTIONS)})`;
    const when = (fault: string, problem: string): string =>
      `when ${fault} then 'the function gave "' || left(${raw}, 100) || ${literal(`" for ${column.name}, which ${problem}`)}`;
    const unreadable = when(`trim(${raw}) <> '' and ${parsed} is null`, `is declared as ${column.type}`);
    if (column.onUnreadable === 'null' || column.type === 'text') return unreadable;
    const inexact = isInexactSql(column, raw, parsed, CONVENTIONS);
    return [unreadable, when(inexact, `cannot hold it exactly as ${sqlTypeOf(column)}. Round it in the function`)];
  });
  return `case ${cases.join(' ')} end`;
}

/** The table's rows for some rows of its input, without those that have no result. */
export function withResults(pipeline: string, table: FunctionTable, rows: string): string {
  const { settings } = table;
  const values = settings.columns.map(
    (column, index) => `${valueSql(column, `_result[${index + 1}]`, CONVENTIONS)} as ${identifier(column.name)}`,
  );
  // An attempt that had timed out may have stored a second result.
  return `(
    with _given as (from ${hashed(table, rows)})
    select * exclude (_raw, _hash, _result), ${values.join(', ')}
    from _given join (
      select hash as _hash, min(result) as _result from ${resultsTable(pipeline, table.name)} semi join _given on hash = _hash
      where version = ${literal(settings.version)} and error is null group by hash) using (_hash))`;
}
