import { namesOf, tableOf } from '../definition/lookup.js';
import type { TablePlan, TableRecipe } from '../definition/table.js';
import { identifier, identifiers, parenthesised } from '../support/sql.js';
import { changesSince, logReaches, type Changes } from './changes.js';
import { lakeTable } from './names.js';
import { checksumOf, shapedAs, within, withTableWriter, type TableWriter } from './table-writer.js';
import { countRows, expose, exposeTables, type Outcome, type Workspace } from './workspace.js';

type Recipe<Kind> = Extract<TableRecipe, { kind: Kind }>;

/** What happened to an input since the table last read it, if its log reaches back that far. */
export function inputChanges({ workspace: { plan }, states, base }: TableWriter, input: string): Changes | undefined {
  const state = states.tables[input];
  const seen = base?.inputs[input];
  return state && logReaches(state, seen)
    ? changesSince(plan.name, tableOf(plan, input), seen, state.version)
    : undefined;
}

async function writeWhole(writer: TableWriter, relation: string): Promise<Outcome> {
  const { session } = writer.workspace;
  await session.run(`create or replace temp table _result as from ${shapedAs(writer.table, relation)}`);
  const checksum = await checksumOf(session, '_result', namesOf(writer.table.columns));
  return writer.base?.checksum === checksum ? writer.keep() : writer.rebuild('_result', { checksum });
}

/** The groups of `scope`, and those from `back` days before each to `forth` days after it. */
function widened(scope: string, column: string, back = 0, forth = 0): string {
  const day = identifier(column);
  return `select distinct s.* replace (s.${day}::date + _shift::integer as ${day})
    from ${scope} s, generate_series(${-back}, ${forth}) shifts(_shift)`;
}

async function buildScoped(writer: TableWriter, { sql, by, window }: Recipe<'scoped'>): Promise<Outcome> {
  const { plan, session } = writer.workspace;
  const inputs = writer.table.inputs.map((name) => tableOf(plan, name));
  const narrowable = inputs.filter((input) => by.every((column) => namesOf(input.columns).includes(column)));
  const logs = new Map(writer.changedInputs.map((name) => [name, inputChanges(writer, name)]));
  if (!writer.base || [...logs].some(([name, log]) => !log || !namesOf(narrowable).includes(name))) {
    return writer.rebuild(parenthesised(sql));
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
  const groups = await countRows(session, '_scope');
  for (const input of narrowable) {
    const log = logs.get(input.name);
    // Where the scope is just the input's own changed keys, the log has every row, and history need not be read.
    const logHasAll =
      log &&
      !window &&
      input.key.toSorted().join() === by.toSorted().join() &&
      (logs.size === 1 || (await countRows(session, `(${touched(log)})`)) === groups);
    const narrowed = within(lakeTable(plan.name, input.name), window ? '_seen' : '_scope', by);
    await expose(session, input.name, logHasAll ? log.current : narrowed);
  }
  return writer.replace(within(parenthesised(sql), '_scope', by), '_scope', by);
}

/** A sum over no values is stored as 0: after a subtraction it could not be told from one. */
function summed(table: TablePlan, count: string, relation: string, sign: string): string {
  const sums = namesOf(table.columns)
    .filter((name) => !table.key.includes(name))
    .map((name) => `coalesce(sum(${sign} * ${identifier(name)}), 0) as ${identifier(name)}`);
  const groups = `select ${identifiers(table.key)}, ${sums.join(', ')} from ${relation} group by all`;
  return `(from (${groups}) where ${identifier(count)} <> 0)`;
}

async function buildAdditive(writer: TableWriter, { sql, sumsOver, count }: Recipe<'additive'>): Promise<Outcome> {
  const { session } = writer.workspace;
  const log = writer.changedInputs.join() === sumsOver ? inputChanges(writer, sumsOver) : undefined;
  if (!log) return writeWhole(writer, summed(writer.table, count, parenthesised(sql), '1'));

  await session.run(`create or replace temp table _terms as select *, 1 as _sign from ${writer.target}`);
  for (const [rows, sign] of [
    [log.added, 1],
    [log.removed, -1],
  ] as const) {
    await expose(session, sumsOver, rows);
    await session.run(`insert into _terms select *, ${sign} from ${parenthesised(sql)}`);
  }
  return writeWhole(writer, summed(writer.table, count, '_terms', '_sign'));
}

/** Brings a table that reads other tables up to date. However it gets there, the result equals a rebuild. */
export function buildDerived(workspace: Workspace, table: TablePlan): Promise<Outcome> {
  return withTableWriter(workspace, table, async (writer) => {
    if (writer.base && writer.changedInputs.length === 0) return writer.upToDate();
    await exposeTables(workspace, table.inputs);
    const { recipe } = table;
    if (recipe.kind === 'scoped') return buildScoped(writer, recipe);
    if (recipe.kind === 'additive') return buildAdditive(writer, recipe);
    if (recipe.kind === 'whole') return writeWhole(writer, parenthesised(recipe.sql));
    throw new Error(`${table.name} is not a derived table`);
  });
}
