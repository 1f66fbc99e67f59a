import { namesOf } from '../definition/lookup.js';
import type { DayWindow } from '../definition/table.js';
import { callName, functionName, isAggregate, isWindow, ownCalls } from '../duckdb/functions.js';
import { findAll, type TreeNode } from '../duckdb/syntax-tree.js';
import type { Relation, Select } from './relation.js';

// Each function names the clause by which a query plainly breaks an `incremental` declaration, if there is one.

const ADDITIVE = ['sum', 'fsum', 'count', 'count_star', 'count_if', 'countif'];
const IGNORES_FRAME = /^(lag|lead|row_number|ntile|rank|rank_dense|dense_rank|percent_rank|cume_dist)$/;

/** The SELECTs of a query that read one of `inputs`, outermost first. */
function selectsOn(relation: Relation, inputs: readonly string[]): Select[] {
  if (relation.kind === 'table' || !relation.reads.some((name) => inputs.includes(name))) return [];
  const below = relation.leaves.flatMap((leaf) => selectsOn(leaf.relation, inputs));
  return relation.kind === 'select' ? [relation, ...below] : below;
}

const firstOf = (selects: Select[], breach: (select: Select) => string | undefined): string | undefined =>
  selects.map(breach).find(Boolean);

export function breachOfSums(root: Relation, input: string): string | undefined {
  return firstOf(selectsOn(root, [input]), ({ mixing, grouping, parts: { node } }) => {
    const other = grouping?.aggregates.find((call) => call.distinct || !ADDITIVE.includes(functionName(call)));
    if (other) return callName(other);
    if (mixing && !/GROUP/.test(mixing.clause)) return mixing.clause;
    if (node.having) return 'HAVING';
    const divisors = ownCalls(node.select_list, (call) => /^\/+$/.test(functionName(call))).map(
      ({ children }) => children![1],
    );
    return ownCalls(divisors, isAggregate).length > 0 ? 'a ratio of aggregates' : undefined;
  });
}

/** `inputs` are those that have all the columns `by`. */
export function breachOfGroups(root: Relation, inputs: readonly string[], by: readonly string[]): string | undefined {
  const mixed = by.filter((name) => !root.separating.includes(namesOf(root.columns).indexOf(name)));
  if (mixed.length === 0) return undefined;
  const mentions = (tree: unknown, name: string): boolean =>
    findAll(tree, (node) => node.column_names?.at(-1) === name).length > 0;
  return firstOf(selectsOn(root, inputs), ({ mixing, leaves }) => {
    const partition = mixing?.partition.map(({ tree }) => tree);
    if (mixing && !mixed.every((name) => mentions(partition, name))) return mixing.clause;
    return leaves.find(({ role, relation }) => role === 'whole' && relation.reads.some((name) => inputs.includes(name)))
      ?.clause;
  });
}

/** How many days a bound of a window's frame is from the current row. */
function daysOf(bound: string | undefined, offset: unknown): number {
  if (bound === 'CURRENT_ROW_RANGE') return 0;
  if (!/^EXPR_.*_RANGE$/.test(`${bound}`)) return Infinity;
  const [constant, second] = findAll(offset, (node) => node.class === 'CONSTANT');
  const value = constant?.value?.value as string | { '#': string } | undefined;
  const text = typeof value === 'object' ? value['#'] : value;
  const isInDays = findAll(offset, (node) => /^to_(?!days)/.test(functionName(node))).length === 0;
  return !second && isInDays && /^\d+( days?)?$/i.test(`${text}`) ? parseInt(text!) : Infinity;
}

/** Looks at windows and groups. How far a join on date arithmetic reaches cannot be told from the syntax. */
export function breachOfDays(
  root: Relation,
  inputs: readonly string[],
  { column, daysBefore = 0, daysAfter = 0 }: DayWindow,
): string | undefined {
  const isDay = (node: Pick<TreeNode, 'column_names'>): boolean => node.column_names?.at(-1) === column;
  const staysNear = (call: TreeNode): boolean =>
    call.partitions!.some(isDay) ||
    (!IGNORES_FRAME.test(functionName(call)) &&
      findAll(call.orders, isDay).length > 0 &&
      (
        [
          [call.start, call.start_expr],
          [call.end, call.end_expr],
        ] as const
      ).every(([bound, offset]) => daysOf(bound, offset) <= (/FOLLOWING/.test(`${bound}`) ? daysAfter : daysBefore)));
  return firstOf(selectsOn(root, inputs), ({ grouping, parts: { node } }) => {
    const far = ownCalls([node.select_list, node.qualify], isWindow).find((call) => !staysNear(call));
    if (far) return `${callName(far)} over (…)`;
    return grouping && !grouping.groups.some(({ tree }) => isDay(tree)) ? `GROUP BY without ${column}` : undefined;
  });
}

export function brokenPromiseWarning(table: string, promise: string, clause: string): string {
  return (
    `${table} is declared incremental with ${promise}, but ${clause} breaks that promise. ` +
    'The table is computed correctly without it. Remove incremental from its definition.'
  );
}
