// Finds where a row's value comes from earlier or later rows, which a filter on the query's tables would take away.
import { conjuncts, findAll, type TreeNode } from '../../platform/duckdb/syntax-tree.js';
import type { Column, TablePlan } from '../table.js';
import { isMadeFrom, isRank, nameOf, referencesOf, repeatedBy, type Derivations } from './derivations.js';

interface LookBack {
  /** In words. */
  what: string;
  /** The columns in which the other rows equal this one. */
  series: string[];
}

const CALENDAR = /^(year|quarter|month|week|day|date)$/i;
const isMoment = ({ type }: Column): boolean => /^(DATE|TIMESTAMP[^[]*)$/.test(type);
const isComparison = (node: TreeNode): boolean => node.class === 'COMPARISON' || node.class === 'BETWEEN';
const isEquality = ({ type }: TreeNode): boolean => type === 'COMPARE_EQUAL' || type === 'COMPARE_NOT_DISTINCT_FROM';
const isSubquery = (node: TreeNode): boolean => node.class === 'SUBQUERY';

/** A rank, a share of a total, and the first or last value all describe the chosen rows, and are meant to follow them. */
function readsNeighbours(node: TreeNode): boolean {
  if (node.class !== 'WINDOW' || isRank(node) || !node.orders?.length) return false;
  if (node.start_expr ?? node.end_expr) return true;
  return !/_VALUE$/.test(node.type!) && !(node.start === 'UNBOUNDED_PRECEDING' && node.end === 'UNBOUNDED_FOLLOWING');
}

const isOfWholeTable = (node: TreeNode): boolean => isSubquery(node) && !node.subquery!.node.where_clause;

/** Conditions such as `where day > (select max(day) - 30 …)`. They keep the latest rows, of which a filter keeps some. */
function recentConditions(tree: unknown): unknown[] {
  return findAll(tree, ({ where_clause: where }) => Boolean(where))
    .flatMap(({ where_clause: where }) => conjuncts(where))
    .filter(({ type, right }) => /^COMPARE_GREATERTHAN/.test(type) && findAll(right, isOfWholeTable).length > 0);
}

/** The windows that run along a column, and the conditions that pair its values in different rows. */
function lookBacksAlong(tree: unknown, derivations: Derivations, column: string): LookBack[] {
  const along = derivations.madeFrom(column);
  const windows = findAll(tree, readsNeighbours)
    .filter(({ orders }) => isMadeFrom(orders![0], along))
    .map((node) => ({ what: `${node.function_name}(…) over ${column}`, series: node.partitions!.map(repeatedBy) }));

  const shifts = (value: unknown): boolean =>
    isMadeFrom(
      findAll(value, ({ function_name: name = '' }) => /^([-+]|age|date_?(add|sub|diff))$/.test(name)),
      along,
    );
  const shifted = derivations.madeFrom(...derivations.namesWhere(shifts));
  const recent = recentConditions(tree);
  const pairsRows = (node: TreeNode): boolean => {
    if (node.using_columns?.some((name) => shifted.has(name.toLowerCase()))) return true;
    if (!isComparison(node) || recent.includes(node)) return false;
    const spelt = referencesOf(node).flatMap((each) => (along.has(nameOf(each)) ? each.column_names!.join('.') : []));
    const isOfTwoRows = new Set(spelt).size > 1 || (spelt.length > 1 && findAll(node, isSubquery).length > 0);
    return isOfTwoRows && (!isEquality(node) || shifts(node) || isMadeFrom(node, shifted));
  };
  if (findAll(tree, pairsRows).length === 0) return windows;
  const equated = findAll(tree, () => true).flatMap((node) =>
    isEquality(node) && nameOf(node.left!) === nameOf(node.right!) ? nameOf(node.left!) : (node.using_columns ?? []),
  );
  const series = equated.map((name) => name.toLowerCase()).filter((name) => name !== column.toLowerCase());
  return [...windows, { what: `a comparison with another row's ${column}`, series }];
}

export class LookBacks {
  /** By column, since each search walks the whole tree several times. */
  private readonly found = new Map<string, LookBack[]>();

  constructor(
    private readonly tree: unknown,
    readonly derivations: Derivations,
  ) {}

  /** One that would miss rows if a table were first filtered by `filtered`. */
  find({ columns, key }: TablePlan, filtered: Column): LookBack | undefined {
    const copies = this.derivations.copiesOf(filtered.name);
    const isCut = (time: Column, { series }: LookBack): boolean => {
      if (series.some((name) => copies.has(name))) return false;
      if (time === filtered) return true;
      // Two columns of one calendar, such as day and month.
      if (isMoment(filtered) && [time, filtered].some(({ name }) => CALENDAR.test(name))) return true;
      if (/^year$/i.test(filtered.name) && isMoment(time)) return true;
      // The series is one thing's history, in which a filter on what changes, such as its status, would leave holes.
      return key.includes(time.name) && key.every((name) => name === time.name || series.includes(name.toLowerCase()));
    };
    return columns
      .filter((column) => column === filtered || isMoment(column) || CALENDAR.test(column.name))
      .flatMap((time) => this.along(time.name).filter((found) => isCut(time, found)))[0];
  }

  private along(column: string): LookBack[] {
    if (!this.found.has(column)) this.found.set(column, lookBacksAlong(this.tree, this.derivations, column));
    return this.found.get(column)!;
  }
}

/** What the query computes from all its rows together, in words. That would be wrong if rows were filtered afterwards. */
export function findSummary(tree: unknown, derivations: Derivations, column: string): string | undefined {
  const [along, copies] = [derivations.madeFrom(column), derivations.copiesOf(column)];
  const has = (test: (node: TreeNode) => unknown, within = tree): boolean =>
    findAll(within, (node) => Boolean(test(node))).length > 0;
  const isEnd = (node: TreeNode): boolean => /^(min|max)$/.test(node.function_name ?? '') && isMadeFrom(node, along);
  const [window] = findAll(
    tree,
    (node) =>
      node.class === 'WINDOW' && !readsNeighbours(node) && !node.partitions!.some((by) => copies.has(repeatedBy(by))),
  );
  if (window) return `${window.function_name}(…) over all its rows`;
  if (has(({ modifiers }) => modifiers?.some((each) => each.distinct_on_targets?.length))) return 'distinct on';
  // A limit in a subquery of one value, or in a lateral one, belongs to the look-back.
  const isOfOneRow = (node: TreeNode): boolean => isSubquery(node) || node.type === 'JOIN';
  if (findAll(tree, ({ type }) => type === 'LIMIT_MODIFIER', isOfOneRow).length > 0) return 'a limit';
  const isPlainEnd = (node: TreeNode): boolean => isOfWholeTable(node) && has(isEnd, node.subquery);
  return has((node) => isComparison(node) && has(isPlainEnd, node)) ? `the first or last ${column}` : undefined;
}
