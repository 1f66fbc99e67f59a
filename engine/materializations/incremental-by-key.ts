import { Compilation } from '../definition/compilation.js';
import { missingKey } from '../definition/compile-table.js';
import { namesOf, tableOf } from '../definition/lookup.js';
import type { TableDraft, TableShape } from '../definition/table-compiler.js';
import type { ScopedIncrement } from '../definition/table.js';
import { countRows } from '../duckdb/session.js';
import type { Changes } from '../lake/changes.js';
import { lakeTable } from '../lake/names.js';
import { scopeOf, within } from '../lake/scope.js';
import { expose, type Outcome } from '../lake/step-context.js';
import { TableWriter, whenInputsChanged } from '../lake/table-writer.js';
import { identifier, identifiers, parenthesised } from '../support/sql.js';
import type { Materialization } from './materialization.js';

type Settings = ScopedIncrement & { sql: string };

function compile(compilation: Compilation, draft: TableDraft): TableShape<Settings> | undefined {
  const { name, query, inputs, columns, definition } = draft;
  const { incremental, key } = definition;
  if (!incremental || !('by' in incremental)) return undefined;
  if (!key) throw missingKey(compilation, name);
  const optionPath = ['tables', name, 'incremental'];
  const outsideKey = incremental.by.find((part) => !key.includes(part));
  if (outsideKey) throw compilation.errorAt(optionPath, `${outsideKey} is not part of the table's key.`);
  if (!inputs.some((input) => incremental.by.every((part) => namesOf(input.columns).includes(part))))
    throw compilation.errorAt(optionPath, `none of the table's inputs has ${incremental.by.join(', ')}.`);
  const day = incremental.window?.column;
  if (day && (!incremental.by.includes(day) || compilation.column(optionPath, columns, day).type !== 'DATE'))
    throw compilation.errorAt([...optionPath, 'window'], `${day} must be a date column, and one of by.`);
  return { settings: { sql: query.sql, ...incremental }, key };
}

/** The groups of `scope`, and those from `back` days before each to `forth` days after it. */
function widened(scope: string, column: string, back = 0, forth = 0): string {
  const day = identifier(column);
  return `select distinct s.* replace (s.${day}::date + _shift::integer as ${day})
    from ${scope} s, generate_series(${-back}, ${forth}) shifts(_shift)`;
}

async function recomputeTouchedGroups(writer: TableWriter, { sql, by, window }: Settings): Promise<Outcome> {
  const { plan, session } = writer.context;
  const inputs = writer.table.inputs.map((name) => tableOf(plan, name));
  const narrowable = inputs.filter((input) => by.every((column) => namesOf(input.columns).includes(column)));
  const logs = new Map<string, Changes | undefined>();
  for (const name of writer.changedInputs) logs.set(name, await writer.inputChanges(name));
  if (!writer.base || [...logs].some(([name, log]) => !log || !namesOf(narrowable).includes(name))) {
    return writer.rebuild(parenthesised(sql), { checkKey: true });
  }

  const touched = (log: Changes): string => `select distinct ${identifiers(by)} from ${log.all}`;
  await session.run(
    `create or replace temp table _scope as ${[...logs.values()].map((log) => touched(log!)).join(' union ')}`,
  );
  if (window) {
    // A changed day alters the rows that look at it, and those need all the days that they look at.
    const { column, daysBefore, daysAfter } = window;
    await session.run(`
      create or replace temp table _scope as ${widened('_scope', column, daysAfter, daysBefore)};
      create or replace temp table _seen as ${widened('_scope', column, daysBefore, daysAfter)}`);
  }
  const scope = await scopeOf(session, '_scope', by);
  const seen = window ? await scopeOf(session, '_seen', by) : scope;
  for (const input of narrowable) {
    const log = logs.get(input.name);
    // Where the scope is just the input's own changed keys, the log has every row, and history need not be read.
    const logHasAll =
      log &&
      !window &&
      input.key.toSorted().join() === by.toSorted().join() &&
      (logs.size === 1 || (await countRows(session, `(${touched(log)})`)) === scope.size);
    await expose(session, input.name, logHasAll ? log.current : within(lakeTable(plan.name, input.name), seen));
  }
  return writer.replace(within(parenthesised(sql), scope), scope, { checkKey: true });
}

/** `incremental: { by }`: only the groups that a change touches are computed again. */
export const incrementalByKey: Materialization<Settings> = {
  label: 'incremental by key',
  layer: 'derived',
  step: 'build',
  hasChangeLog: true,
  compile: async (compilation, draft) => compile(compilation, draft),
  refresh: (context, table) =>
    whenInputsChanged(context, table, (writer) => recomputeTouchedGroups(writer, table.settings)),
  query: ({ settings }) => settings.sql,
};
