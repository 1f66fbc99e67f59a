import { findAll, type Expression, type QueryNode, type TreeNode } from '../platform/duckdb/syntax-tree.js';
import {
  callName,
  ignoresOrder,
  isAggregate,
  isRank,
  isRounding,
  isSubquery,
  isUnnest,
  isWindow,
  ownCalls,
} from '../platform/duckdb/functions.js';
import type { Names } from './names.js';
import type { Grouping, Value } from './relation.js';
import { listedValue, type Outputs } from './select-list.js';

/** A clause under which rows meet, with the expressions on which those that meet agree. */
export interface Mixer {
  clause: string;
  partition: Value[];
  /** Set if the result depends on the order of rows that tie. */
  orderDependence?: string;
  rounding?: string;
}

export const limitOf = ({ modifiers }: QueryNode): Mixer[] =>
  modifiers.some(({ type }) => type.startsWith('LIMIT'))
    ? [{ clause: 'LIMIT', partition: [], orderDependence: 'LIMIT picks among all rows' }]
    : [];

const present = (values: Outputs): Value[] => values.filter((value) => value !== undefined);

function groupMixer({ groups, sets, aggregates }: Grouping, rounds: (call: TreeNode) => boolean): Mixer {
  const partition = groups.filter((_, index) => sets.every((set) => set.includes(index)));
  const ordered = aggregates.find((call) => !ignoresOrder(call));
  const rounded = aggregates.find(rounds);
  const total = aggregates[0] ? `${callName(aggregates[0])} without GROUP BY` : 'GROUP BY ()';
  return {
    clause: groups.length === 0 ? total : sets.length > 1 ? 'GROUPING SETS' : 'GROUP BY',
    partition,
    orderDependence: ordered && `${callName(ordered)} depends on the order of rows`,
    rounding: rounded && `${callName(rounded)} adds floating-point numbers`,
  };
}

function windowMixer(call: TreeNode, names: Names, isUnique: (values: Value[]) => boolean): Mixer {
  const partition = call.partitions!.map((term) => names.resolve(term));
  const order = call.orders!.map(({ expression }) => names.resolve(expression));
  const countsRows = /ROWS$/.test(`${call.start}`) || /ROWS$/.test(`${call.end}`);
  const treatsTiesAlike = isRank(call) || (ignoresOrder(call) && !countsRows);
  return {
    clause: `${callName(call)} over (${partition.length > 0 ? 'partition by …' : '… without PARTITION BY'})`,
    partition,
    orderDependence:
      treatsTiesAlike || isUnique([...partition, ...order])
        ? undefined
        : `${callName(call)} may order tied rows either way`,
    rounding: isRounding(call) ? `${callName(call)} may add floating-point numbers` : undefined,
  };
}

function distinctMixer(targets: Expression[], outputs: Outputs, names: Names): Mixer {
  if (targets.length === 0) return { clause: 'DISTINCT', partition: present(outputs) };
  // Here an alias comes before a column of the same name.
  const aliased = ({ column_names: parts }: Expression): Value | undefined =>
    parts?.length === 1 ? names.aliases.get(parts[0]!.toLowerCase()) : undefined;
  return {
    clause: 'DISTINCT ON',
    partition: present(targets.map((target) => aliased(target) ?? listedValue(target, outputs, names))),
    orderDependence: 'DISTINCT ON may keep any of tied rows',
  };
}

interface Clauses {
  node: QueryNode;
  outputs: Outputs;
  names: Names;
  grouping: Grouping | undefined;
  /** Whether an aggregate adds floating-point numbers. */
  rounds(call: TreeNode): boolean;
  /** Whether no two rows that reach the windows agree on these. */
  isUnique(values: Value[]): boolean;
}

/** The clauses of one SELECT under which rows meet, those that mix most first. */
export function mixersOf({ node, outputs, names, grouping, rounds, isUnique }: Clauses): Mixer[] {
  const windows = ownCalls([node.select_list, node.qualify, node.modifiers], isWindow);
  return [
    ...limitOf(node),
    ...windows.map((call) => windowMixer(call, names, isUnique)),
    ...(grouping ? [groupMixer(grouping, rounds)] : []),
    ...node.modifiers
      .filter(({ type }) => type === 'DISTINCT_MODIFIER')
      .map(({ distinct_on_targets: targets = [] }) => distinctMixer(targets, outputs, names)),
  ].sort((a, b) => a.partition.length - b.partition.length);
}

/**
 * Undefined unless `value` can be worked out from one row, and from nothing but expressions on which all rows that meet
 * agree. It gives those of them that `value` is a function of.
 */
export function separatingParts(value: Value, mixers: Mixer[]): Value[] | undefined {
  const looksBeyondRow = (node: TreeNode): boolean =>
    isAggregate(node) || isWindow(node) || isUnnest(node) || isSubquery(node) || node.type === 'GROUPING_FUNCTION';
  if (findAll(value.tree, looksBeyondRow).length > 0) return undefined;
  const parts: Value[] = [];
  for (const { partition } of mixers) {
    const listed = (node: TreeNode): Value | undefined =>
      node.class === undefined ? undefined : partition.find(({ id }) => id === JSON.stringify({ ...node, alias: '' }));
    const isListed = (node: TreeNode): boolean => listed(node) !== undefined;
    if (isListed(value.tree as TreeNode)) continue;
    const found = findAll(value.tree, (node) => node.class === 'COLUMN_REF' || isListed(node), isListed).map(listed);
    if (partition.length === 0 || !value.columns || found.includes(undefined)) return undefined;
    parts.push(...present(found));
  }
  return parts;
}
