import type { Compilation } from '../../definition/compilation.js';
import { namesOf, tableOf } from '../../definition/lookup.js';
import type { TableDraft, TableShape } from '../../definition/table-compiler.js';
import type { DayWindow, TablePlan } from '../../definition/table.js';
import { windowObstacle } from '../../sql/promises.js';
import { lakeTable } from '../../lake/names.js';
import { keyFilterOf, within } from '../../lake/key-filter.js';
import type { Outcome } from '../../lake/step-context.js';
import { expose } from '../../lake/relations.js';
import type { TableWriter } from '../../lake/table-writer.js';
import { writeTotals } from '../../lake/totals-table.js';
import { identifier, identifiers, parenthesised } from '../../platform/support/sql.js';
import { bindQuery } from './bound-query.js';
import { derived, refreshQuery } from './derived.js';
import { refreshInFull, withStrategy } from './follow-changes.js';
import type { Materialization } from './materialization.js';

interface Settings {
  sql: string;
  by: string[];
  provedWindow?: DayWindow;
}

const withColumns = (inputs: TablePlan[], by: string[]): string[] =>
  namesOf(inputs.filter(({ columns }) => by.every((column) => namesOf(columns).includes(column))));

async function compile(compilation: Compilation, draft: TableDraft): Promise<TableShape<Settings> | undefined> {
  const { name, columns, definition } = draft;
  const { incremental, key } = definition;
  if (!incremental) return undefined;
  if (!key?.length)
    throw compilation.errorAt(
      ['tables', name],
      'incremental needs a key: the columns that identify a row. Without incremental, the refresh is derived from the query.',
    );
  const { by, window } = incremental;
  const optionPath = ['tables', name, 'incremental'];
  const outsideKey = by.find((part) => !key.includes(part));
  if (outsideKey) throw compilation.errorAt(optionPath, `${outsideKey} is not part of the table's key.`);
  const query = await bindQuery(compilation, draft);
  const grouped = withColumns(query.inputs, by);
  if (grouped.length === 0) throw compilation.errorAt(optionPath, `none of the table's inputs has ${by.join(', ')}.`);
  if (!by.includes(window.column) || compilation.column(optionPath, columns, window.column).type !== 'DATE')
    throw compilation.errorAt([...optionPath, 'window'], `${window.column} must be a date column, and one of by.`);

  const root = await query.structure();
  const obstacle = root ? windowObstacle(root, grouped, by, window) : 'the query cannot be analysed';
  const warnings = obstacle
    ? [`The window of ${name} cannot be proved: ${obstacle}. The table is computed correctly without it.`]
    : [];
  const provedWindow = obstacle ? undefined : window;
  return { settings: { sql: query.sql, by, provedWindow }, key, inputs: namesOf(query.inputs), warnings };
}

/** The groups of `keyFilter`, and those from `back` days before each to `forth` days after it. */
function widened(keyFilter: string, column: string, back = 0, forth = 0): string {
  const day = identifier(column);
  return `select distinct s.* replace (s.${day}::date + _shift::integer as ${day})
    from ${keyFilter} s, generate_series(${-back}, ${forth}) shifts(_shift)`;
}

const windowLabel = (by: string[]): string => `incremental by ${by.join(', ')}, within its declared window`;

async function recomputeNearbyDays(
  writer: TableWriter,
  { sql, by }: Settings,
  { column, daysBefore, daysAfter }: DayWindow,
): Promise<Outcome> {
  const { plan, session } = writer.context;
  if (!writer.base) return refreshInFull(writer, sql, 'it is new, or defined anew');
  const grouped = withColumns(
    writer.table.inputs.map((name) => tableOf(plan, name)),
    by,
  );
  const touched: string[] = [];
  for (const name of writer.changedInputs) {
    if (!grouped.includes(name)) return refreshInFull(writer, sql, `${name} changed, and lacks the columns of by`);
    const changes = await writer.inputChanges(name);
    if (!changes) return refreshInFull(writer, sql, `${name} was rewritten whole`);
    touched.push(`select distinct ${identifiers(by)} from ${changes.all}`);
  }
  // A changed day alters the rows that look at it, and those need all the days that they look at.
  await session.run(`
    create or replace temp table _scope as ${widened(`(${touched.join(' union ')})`, column, daysAfter, daysBefore)};
    create or replace temp table _seen as ${widened('_scope', column, daysBefore, daysAfter)}`);
  const [keyFilter, seen] = [await keyFilterOf(session, '_scope', by), await keyFilterOf(session, '_seen', by)];
  for (const name of grouped) await expose(session, name, within(lakeTable(plan.name, name), seen));
  const totals = await writeTotals(writer.context, writer.table.name, writer.state?.totals, undefined);
  return withStrategy(
    windowLabel(by),
    await writer.replace(within(parenthesised(sql), keyFilter), keyFilter, { checkKey: true, totals }),
  );
}

/** `incremental: { by, window }`. If the window cannot be proved, the table is refreshed as any query is. */
export const declaredGroups: Materialization<Settings> = {
  ...derived,
  compile,
  refresh(context, table) {
    const { sql, provedWindow: window } = table.settings;
    return refreshQuery(
      context,
      table,
      sql,
      window && ((writer) => recomputeNearbyDays(writer, table.settings, window)),
    );
  },
  explain: (plan, table) =>
    table.settings.provedWindow && !table.outsideRead
      ? Promise.resolve(windowLabel(table.settings.by))
      : derived.explain(plan, table),
};
