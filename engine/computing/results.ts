// A function's results are kept in a lake table, by a hash of the row that it was given. They are committed as they come,
// ahead of the table itself, so that neither a crash nor an edit to the query pays for a call twice.
import type { ComputePlan } from '../definition/compute.js';
import { namesOf } from '../definition/lookup.js';
import type { TablePlan } from '../definition/table.js';
import { valueSql } from '../intake/value-sql.js';
import { computedName, internalSchema, lakeTable } from '../lake/names.js';
import { identifier, literal } from '../support/sql.js';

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

/** The value of each declared column, from its text in `result`. Null where that cannot be read. */
export function typedValues({ columns }: ComputePlan, result: string): string[] {
  return columns.map((column, index) => valueSql(column, `${result}[${index + 1}]`, { decimalMark: '.' }));
}

/** The table's rows for some rows of its input, without those that have no result. */
export function withResults(pipeline: string, table: FunctionTable, rows: string): string {
  const { settings } = table;
  const values = typedValues(settings, '_result').map(
    (value, index) => `${value} as ${identifier(settings.columns[index]!.name)}`,
  );
  // An attempt that had timed out may have stored a second result.
  return `(
    with _given as (from ${hashed(table, rows)})
    select * exclude (_raw, _hash, _result), ${values.join(', ')}
    from _given join (
      select hash as _hash, min(result) as _result from ${resultsTable(pipeline, table.name)} semi join _given on hash = _hash
      where version = ${literal(settings.version)} and error is null group by hash) using (_hash))`;
}
