import type { CheckPlan } from '../../definition/check.js';
import { namesOf, tableOf } from '../../definition/lookup.js';
import { exposeTables } from '../../lake/relations.js';
import type { StepContext } from '../../lake/step-context.js';
import { countRows, resultColumns } from '../../platform/duckdb/session.js';
import { identifiers } from '../../platform/support/sql.js';
import { traceQuery } from '../lineage/plan-lineage.js';
import { sourceLinesOf } from '../lineage/source-lines.js';
import { breakingRows } from './checks.js';

export interface ListedRows {
  total: number;
  columns: string[];
  /** A query for the rows in order, with `columns` and those of `sourceLinesOf`. */
  sql: string;
}

/** The rows that break a check in the lake as it is now, or one page of them. Call it inside a transaction. */
export async function listBreakingRows(
  context: StepContext,
  check: CheckPlan,
  paging?: { page: number; limit: number },
): Promise<ListedRows | undefined> {
  const { plan, session } = context;
  const { rule, table } = check;
  await exposeTables(context, check.inputs);
  const rows = await breakingRows(context, check);
  const total = await countRows(session, rows);
  if (total === 0) return undefined;

  const { tables, result } = await traceQuery(plan, 'query' in rule ? rule.query : `from ${rows}`);
  const all = namesOf(await resultColumns(session, `from ${rows}`));
  const { key } = tableOf(plan, table);
  const isTested = (name: string): boolean => result.rows.from.includes(`${table}.${name}`);
  const columns = 'expect' in rule && key.length > 0 ? [...new Set([...key, ...all.filter(isTested)])] : all;
  const range = paging ? `limit ${paging.limit} offset ${(paging.page - 1) * paging.limit}` : '';
  await session.run(`create or replace temp table _listed as
    select ${identifiers(columns)}, row_number() over (order by ${identifiers(columns)}) as _row from ${rows} order by _row ${range}`);

  const isAligned = !result.others && result.columns.length === all.length;
  const traced = isAligned ? columns.map((name) => ({ ...result.columns[all.indexOf(name)]!, name })) : [];
  const lines = await sourceLinesOf(context, tables, '_listed', traced);
  const sql = `select ${identifiers(columns)}, coalesce(_lines, []) as _lines, coalesce(_line_count, 0) as _line_count
    from _listed left join ${lines} using (_row) order by _row`;
  return { total, columns, sql };
}
