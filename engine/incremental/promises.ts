import { namesOf } from '../definition/lookup.js';
import type { DayWindow } from '../definition/table.js';
import { callName, functionName, isAggregate, ownCalls } from '../duckdb/functions.js';
import { findAll } from '../duckdb/syntax-tree.js';
import { plural } from '../support/text.js';
import { reachOf } from './reach.js';
import { Unprovable, type Relation, type Select } from './relation.js';

// Checks a query against its `incremental` declaration. A breach is the clause that plainly breaks it.

const ADDITIVE = ['sum', 'fsum', 'count', 'count_star', 'count_if', 'countif'];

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

/** Why it cannot be proved that a query keeps to its declared window, and apart by the other columns of `by`. */
export function windowObstacle(
  root: Relation,
  inputs: readonly string[],
  by: readonly string[],
  { column: day, daysBefore = 0, daysAfter = 0 }: DayWindow,
): string | undefined {
  try {
    for (const column of by) {
      const position = namesOf(root.columns).indexOf(column);
      const [from, to] = reachOf(root, position, { inputs, column }) ?? [0, 0];
      const [before, after] = column === day ? [daysBefore, daysAfter] : [0, 0];
      if (-from > before) return `it looks ${plural(-from, 'day')} back in ${column}`;
      if (to > after) return `it looks ${plural(to, 'day')} ahead in ${column}`;
    }
    return undefined;
  } catch (error) {
    if (error instanceof Unprovable) return error.message;
    throw error;
  }
}

export function brokenPromiseWarning(table: string, promise: string, clause: string): string {
  return (
    `${table} is declared incremental with ${promise}, but ${clause} breaks that promise. ` +
    'The table is computed correctly without it. Remove incremental from its definition.'
  );
}
