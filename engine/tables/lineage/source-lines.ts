// Follows rows back to the lines of the files that they came from, by the values that they have unchanged from silver.
import { acceptedColumns } from '../../bronze/bronze-rows.js';
import { publishedPosition } from '../../bronze/deferral.js';
import { currentVersions, keepsVersions, rowKeySql, versionsTable } from '../../bronze/version-log.js';
import { sourceOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { TablePlan } from '../../definition/table.js';
import { IN_USE, readLedger } from '../../lake/ledger.js';
import { lakeTable, LEDGER } from '../../lake/names.js';
import { rowsOf } from '../../lake/relations.js';
import type { StepContext } from '../../lake/step-context.js';
import { physicalLineSql } from '../../parse/formats/cell-lines.js';
import { groupBy } from '../../platform/support/collections.js';
import { identifier, identifiers, literal, sameValues } from '../../platform/support/sql.js';
import { materializationOf } from '../materializations/index.js';
import type { Lineage } from './plan-lineage.js';
import { columnNamed, type Trace, type TracedColumn } from './trace.js';

const MOST_LINES = 10;

interface SilverColumn {
  silver: TablePlan;
  column: string;
}

/** The column of a silver table that a value is an unchanged copy of, through any number of tables. */
function silverColumnOf(plan: Plan, tables: Lineage['tables'], trace?: Trace): SilverColumn | undefined {
  const [, name, column = ''] = (trace?.isCopy && /^([^.]+)\.(.*)/s.exec(trace.from[0]!)) || [];
  const table = plan.tables.find((each) => each.name === name);
  if (!table) return undefined;
  if (materializationOf(table).layer === 'silver') return { silver: table, column };
  return silverColumnOf(plan, tables, columnNamed(tables.get(table.name)!.columns, column));
}

/** The key, `_batch` and `_line` of the source's current rows whose keys are in `keys`. */
async function currentLines({ session, plan }: StepContext, silver: TablePlan, keys: string): Promise<string> {
  const source = sourceOf(plan, silver.source!);
  const wanted = `a semi join ${keys} k on ${sameValues(silver.key, 'a', 'k')}`;
  if (keepsVersions(source))
    return `(from (select ${rowKeySql(source)}, _batch, _line from ${currentVersions(versionsTable(plan.name, source.name))}) ${wanted})`;
  const entries = await readLedger(session, plan.name, `source = ${literal(source.name)} and ${IN_USE}`);
  if (entries.length === 0) return `(select ${identifiers(silver.key)}, 0 as _batch, 0 as _line from ${keys} limit 0)`;
  return `(from (from ${acceptedColumns(plan.name, source, entries, silver.key)} ${wanted})
    join (select batch as _batch, situation_date as _date, position as _position from ${lakeTable(plan.name, LEDGER)}) using (_batch)
    qualify row_number() over (partition by ${identifiers(silver.key)} order by _date desc, _position desc, _line desc) = 1)`;
}

/**
 * For `rows`, which `_row` numbers, a relation with `_row`, the first `_lines` and the `_line_count`. A row that has a
 * source's key leads to that row. Any other, such as a total, leads to the rows that share its values: the unpublished
 * ones, if there are any.
 */
export async function sourceLinesOf(
  context: StepContext,
  tables: Lineage['tables'],
  rows: string,
  columns: TracedColumn[],
): Promise<string> {
  const { store, plan } = context;
  const copies = columns.flatMap((each) => {
    const original = silverColumnOf(plan, tables, each);
    return original ? { ...original, name: each.name } : [];
  });
  const silvers = [...groupBy(copies, ({ silver }) => silver)].map(([silver, own]) => {
    const names = new Map(own.toReversed().map(({ column, name }) => [column, name]));
    return { silver, names, hasKey: silver.key.every((column) => names.has(column)) };
  });
  const keyed = silvers.filter(({ hasKey }) => hasKey);

  const found = ['select 0 as _row, 0 as _batch, 0 as _line, true as _is_exact where false'];
  for (const { silver, names, hasKey } of keyed.length > 0 ? keyed : silvers) {
    const shared = hasKey ? silver.key : [...names.keys()];
    const renamed = shared.map((column) => `${identifier(names.get(column)!)} as ${identifier(column)}`);
    const keys = `(select _row, ${silver.key.map((column) => identifier('s', column)).join(', ')}
      from (select _row, ${renamed.join(', ')} from ${rows}) r join ${rowsOf(context, silver.name)} s on ${sameValues(shared, 'r', 's')})`;
    found.push(`select _row, _batch, _line, ${hasKey}
      from ${keys} k join ${await currentLines(context, silver, keys)} l on ${sameValues(silver.key, 'k', 'l')}`);
  }
  const isNew = `position > ${await publishedPosition(store.database, plan.name)}`;
  return `(select _row, count(*) as _line_count, min_by({batch: batch, file: file, line: line}, (-position, line), ${MOST_LINES}) as _lines
    from (select distinct _row, batch, file, position, ${physicalLineSql('_line')} as line
      from (${found.join(' union all ')}) join ${lakeTable(plan.name, LEDGER)} on batch = _batch
      qualify _is_exact or (${isNew}) = bool_or(${isNew}) over (partition by _row))
    group by _row)`;
}
