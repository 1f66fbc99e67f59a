import { namesOf, tableOf } from '../definition/lookup.js';
import { columnDeclarations } from '../definition/query.js';
import type { TablePlan, TableRecipe } from '../definition/table.js';
import { countRows } from '../duckdb/session.js';
import { identifier, identifiers, parenthesised, sameValues } from '../support/sql.js';
import type { Changes } from './changes.js';
import { lakeTable } from './names.js';
import { scopeOf, within } from './scope.js';
import { expose, exposeTables, type Outcome, type StepContext } from './step-context.js';
import { withTableWriter, type TableWriter } from './table-writer.js';

type Recipe<Kind> = Extract<TableRecipe, { kind: Kind }>;

/** The groups of `scope`, and those from `back` days before each to `forth` days after it. */
function widened(scope: string, column: string, back = 0, forth = 0): string {
  const day = identifier(column);
  return `select distinct s.* replace (s.${day}::date + _shift::integer as ${day})
    from ${scope} s, generate_series(${-back}, ${forth}) shifts(_shift)`;
}

async function buildScoped(writer: TableWriter, { sql, by, window }: Recipe<'scoped'>): Promise<Outcome> {
  const { plan, session } = writer.context;
  const inputs = writer.table.inputs.map((name) => tableOf(plan, name));
  const narrowable = inputs.filter((input) => by.every((column) => namesOf(input.columns).includes(column)));
  const logs = new Map<string, Changes | undefined>();
  for (const name of writer.changedInputs) logs.set(name, await writer.inputChanges(name));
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
  return writer.replace(within(parenthesised(sql), scope), scope);
}

const sumsOf = ({ columns, key }: TablePlan): string[] => namesOf(columns).filter((name) => !key.includes(name));

/** A sum over no values is stored as 0: after a subtraction it could not be told from one. */
function summed(table: TablePlan, relation: string, sign: string): string {
  const sums = sumsOf(table).map((name) => `coalesce(sum(${sign} * ${identifier(name)}), 0) as ${identifier(name)}`);
  return `(select ${identifiers(table.key)}, ${sums.join(', ')} from ${relation} group by all)`;
}

/** The stored sums, moved on by what the query makes of the rows that came and went. */
async function movedSums(writer: TableWriter, { sql, sumsOver }: Recipe<'additive'>, log: Changes): Promise<string> {
  const { table, target, context } = writer;
  const { session } = context;
  await session.run(`create or replace temp table _terms (${columnDeclarations(table.columns)}, _sign integer)`);
  const addTerms = async (rows: string, sign: number): Promise<void> => {
    await expose(session, sumsOver, rows);
    await session.run(`insert into _terms select *, ${sign} from ${parenthesised(sql)}`);
  };
  await addTerms(log.added, 1);
  if ((await countRows(session, log.removed)) > 0) await addTerms(log.removed, -1);

  const [stored, moved] = [
    (name: string): string => identifier('t', name),
    (name: string): string => identifier('m', name),
  ];
  const columns = [
    ...table.key.map((name) => `coalesce(${stored(name)}, ${moved(name)}) as ${identifier(name)}`),
    ...sumsOf(table).map((name) => `coalesce(${stored(name)}, 0) + coalesce(${moved(name)}, 0) as ${identifier(name)}`),
  ];
  return `(select ${columns.join(', ')}
    from ${target} t full join ${summed(table, '_terms', '_sign')} m on ${sameValues(table.key, 't', 'm')})`;
}

async function buildAdditive(writer: TableWriter, recipe: Recipe<'additive'>): Promise<Outcome> {
  const { sql, sumsOver, count } = recipe;
  const log = writer.changedInputs.join() === sumsOver ? await writer.inputChanges(sumsOver) : undefined;
  const sums = log ? await movedSums(writer, recipe, log) : summed(writer.table, parenthesised(sql), '1');
  return writer.rebuildIfChanged(`(from ${sums} where ${identifier(count)} <> 0)`);
}

/** Brings a table that reads other tables up to date. However it gets there, the result equals a rebuild. */
export function buildDerived(context: StepContext, table: TablePlan): Promise<Outcome> {
  return withTableWriter(context, table, async (writer) => {
    if (writer.base && writer.changedInputs.length === 0) return writer.upToDate();
    await exposeTables(context, table.inputs);
    const { recipe } = table;
    if (recipe.kind === 'scoped') return buildScoped(writer, recipe);
    if (recipe.kind === 'additive') return buildAdditive(writer, recipe);
    if (recipe.kind === 'whole') return writer.rebuildIfChanged(parenthesised(recipe.sql));
    throw new Error(`${table.name} is not a derived table`);
  });
}
