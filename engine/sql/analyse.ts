import { columnDeclarations } from '../definition/query.js';
import type { Column, TablePlan } from '../definition/table.js';
import { withMemorySession, type Statements } from '../platform/duckdb/session.js';
import { selectNode, tableReference, type QueryNode } from '../platform/duckdb/syntax-tree.js';
import { identifier } from '../platform/support/sql.js';
import { analyseSelect, inherited, readsOf } from './analyse-select.js';
import { Binder } from './binder.js';
import { ANY_SPELLING, hasSignedZero, hasSpellings, isScalar } from './equal-values.js';
import { withoutCopies } from './kept-totals.js';
import { limitOf } from './mixing.js';
import { normalisedTree } from './normalise.js';
import { Unprovable, type InputTable, type Relation, type SetOperation } from './relation.js';
import { splitLimit, type SplitLimit } from './split-limit.js';
import { findTotals, type Totals } from './totals.js';

export type Input = Pick<TablePlan, 'name' | 'columns' | 'key'>;

/** A query taken apart, or why it cannot be. */
export type Analysis = { root: Relation; totals: Totals[]; beneath?: Beneath } | { obstacle: string };

/** The query beneath a final LIMIT, as a table of its own. */
export interface Beneath extends Pick<SplitLimit, 'pick'>, Pick<TablePlan, 'columns' | 'key'> {
  root: Relation;
}

function inputTable({ name, columns, key }: Input): InputTable {
  const positions = key.map((part) => columns.findIndex((column) => column.name === part));
  const keys = key.length > 0 ? [positions] : [];
  return { kind: 'table', name, columns, reads: [name], keys, separating: [...columns.keys()], eitherZero: [] };
}

async function analyseSetOperation(binder: Binder, node: QueryNode): Promise<SetOperation> {
  const columns = await binder.columns(`from (${await binder.sqlOf(node)})`);
  const positionIn = (branch: Column[], { name, type }: Column, index: number): number | undefined => {
    const isByName = node.setop_type === 'UNION_BY_NAME';
    const position = isByName ? branch.findIndex((each) => each.name.toLowerCase() === name.toLowerCase()) : index;
    return branch[position]?.type === type ? position : undefined;
  };
  const leaves: SetOperation['leaves'] = [];
  for (const side of ['left', 'right'] as const) {
    const relation = await binder.analyse(node[side]!);
    const token = binder.newName('leaf');
    leaves.push({ token, relation, positions: columns.map((column, at) => positionIn(relation.columns, column, at)) });
    node[side] = selectNode(tableReference(token, binder.newName('alias')));
  }
  const template = await binder.sqlOf(node);
  // A bare null or string takes its type from the other branch, which it cannot do from inside a subquery.
  const types = (await binder.columns(template, leaves)).map(({ type }) => type);
  if (types.join() !== columns.map(({ type }) => type).join())
    throw new Unprovable('a constant in a UNION has no type of its own; cast it');

  const isUnionAll = node.setop_all === true && node.setop_type!.startsWith('UNION');
  const isSpelt = !isUnionAll && columns.some(({ type }) => hasSpellings(type));
  const ownOrderDependence = limitOf(node)[0]?.orderDependence ?? (isSpelt ? ANY_SPELLING : undefined);
  const hasEitherZero = !isUnionAll || leaves.some(({ relation }) => relation.eitherZero.length > 0);
  const isIn = (at: number): boolean => leaves.every(({ positions }) => positions[at] !== undefined);
  const separators = ownOrderDependence ? [] : [...columns.keys()].filter(isIn);
  return {
    kind: 'set',
    columns,
    template,
    leaves,
    isConcatenation: isUnionAll && !ownOrderDependence,
    separators,
    reads: readsOf(leaves),
    keys: node.setop_all ? [] : [[...columns.keys()]],
    separating: separators.filter((at) =>
      leaves.every(({ relation, positions }) => relation.separating.includes(positions[at]!)),
    ),
    ownOrderDependence,
    orderDependence: ownOrderDependence ?? inherited(leaves, 'orderDependence'),
    rounding: inherited(leaves, 'rounding'),
    eitherZero: [...columns.keys()].filter((at) => hasEitherZero && hasSignedZero(columns[at]!.type)),
  };
}

async function analyseTree(
  session: Statements,
  sql: string,
  inputs: Input[],
): Promise<{ root: Relation; binder: Binder; copies: Relation[] }> {
  const { tree, copies, nested } = await normalisedTree(session, sql);
  const relations = new Map<QueryNode, Relation>();
  const analyse = async (node: QueryNode): Promise<Relation> => {
    const relation = await (node.type === 'SELECT_NODE' ? analyseSelect : analyseSetOperation)(binder, node);
    relations.set(node, relation);
    return relation;
  };
  const binder = new Binder(session, analyse, (name) =>
    inputTable(inputs.find((input) => input.name === name.toLowerCase())!),
  );
  // Where it is copied to, the name of such a column could mean another.
  for (const cte of nested)
    if (!(await binder.standsAlone(cte))) throw new Unprovable('a CTE reads a column of the query around it');
  const root = await analyse(tree);
  return { root, binder, copies: copies.flat().flatMap((copy) => relations.get(copy) ?? []) };
}

async function orObstacle<T>(work: () => Promise<T>): Promise<T | { obstacle: string }> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof Unprovable) return { obstacle: error.message };
    throw error;
  }
}

/** The structure of a query alone, in a session that has a table for each of its inputs. */
export function analyseStructure(
  session: Statements,
  sql: string,
  inputs: Input[],
): Promise<{ root: Relation } | { obstacle: string }> {
  return orObstacle(() => analyseTree(session, sql, inputs));
}

async function analyseRepeatable(
  session: Statements,
  sql: string,
  inputs: Input[],
): Promise<{ root: Relation; binder: Binder }> {
  const { root, binder, copies } = await analyseTree(session, sql, inputs);
  // DuckDB runs a CTE once for all its readers. Copies of it could break ties, or round, each in its own way.
  const varying = copies.map(({ orderDependence, rounding }) => orderDependence ?? rounding).find(Boolean);
  if (varying) throw new Unprovable(`${varying}, in a CTE that is read twice`);
  return { root, binder };
}

async function analyseBeneath(session: Statements, sql: string, inputs: Input[]): Promise<Beneath | undefined> {
  const split = await splitLimit(session, sql);
  const analysis = split && (await orObstacle(() => analyseRepeatable(session, split.beneath, inputs)));
  if (!analysis || 'obstacle' in analysis) return undefined;
  const { root } = analysis;
  const { columns, keys } = root;
  if (!columns.every(({ type }) => isScalar(type))) return undefined;
  return { root, columns, key: keys[0]?.map((at) => columns[at]!.name) ?? [], pick: split.pick };
}

/** All that is needed to refresh the query's table. */
export function analyseQuery(sql: string, inputs: Input[]): Promise<Analysis> {
  return withMemorySession(async (session) => {
    for (const { name, columns } of inputs)
      await session.run(`create table ${identifier(name)} (${columnDeclarations(columns)})`);
    return orObstacle(async () => {
      const { root, binder } = await analyseRepeatable(session, sql, inputs);
      const totals = withoutCopies(await findTotals(binder, root));
      return { root, totals, beneath: root.orderDependence ? await analyseBeneath(session, sql, inputs) : undefined };
    });
  });
}
