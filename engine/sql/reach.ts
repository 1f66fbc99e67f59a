// Proves how far a query looks from a row's own day. The reach of a column is a range such that the rows with the value d in
// it depend only on the input rows whose day, less d, is in that range. It adds up through windows, joins and subqueries.
import { callName, functionName, ignoresOrder, isAggregate, isWindow, ownCalls } from '../platform/duckdb/functions.js';
import type { Expression, TreeNode } from '../platform/duckdb/syntax-tree.js';
import { boundsIn, constantDays, plus, shiftOf, type Bound, type DayRange } from './day-arithmetic.js';
import {
  columnId,
  equalColumns,
  leafOf,
  positionOf,
  Unprovable,
  type ColumnId,
  type Relation,
  type Select,
} from './relation.js';

/** The inputs that are narrowed, and the column of theirs by which. */
interface Narrowing {
  inputs: readonly string[];
  column: string;
}

const SAME_DAY: DayRange = [0, 0];

/** Undefined stands for a part that reads none of the inputs. */
function covering(ranges: (DayRange | undefined)[]): DayRange | undefined {
  const known = ranges.filter((range) => range !== undefined);
  return known.length > 0
    ? [Math.min(...known.map(([from]) => from)), Math.max(...known.map(([, to]) => to))]
    : undefined;
}

/** How far each column of the joined rows can be from `anchor`, by the conditions of the joins. */
function offsetsFrom(select: Select, anchor: ColumnId): Map<ColumnId, DayRange> {
  const { leaves, equalities, conditions } = select;
  const equal = (column: ColumnId, other: ColumnId): Bound => ({ column, other, range: SAME_DAY });
  const bounds = [
    ...equalities.flatMap(([a, b]) => [equal(a, b), equal(b, a)]),
    // A link may match nulls, which a column of an outer join has on any day.
    ...leaves
      .flatMap(({ links }, leaf) => links.map(({ own, other }) => equal(columnId(leaf, own), other)))
      .filter(({ other }) => leaves[leafOf(other)]!.role === 'inner'),
    ...leaves.flatMap(({ role, joinedOn }, leaf) =>
      (role === 'inner' ? conditions : (joinedOn ?? []))
        .flatMap((condition) => boundsIn(condition, leaves))
        .filter(({ column }) => leafOf(column) === leaf),
    ),
  ];
  const offsets = new Map([[anchor, SAME_DAY]]);
  // A chain of bounds has at most this many steps.
  for (let pass = 0; pass < bounds.length; pass++) {
    for (const { column, other, range } of bounds.filter((bound) => offsets.has(bound.other))) {
      const [from, to] = plus(offsets.get(other)!, range);
      const [knownFrom, knownTo] = offsets.get(column) ?? [-Infinity, Infinity];
      offsets.set(column, [Math.max(from, knownFrom), Math.min(to, knownTo)]);
    }
  }
  return offsets;
}

function frameBound(bound: string | undefined, offset: Expression | null | undefined): number {
  if (bound === 'CURRENT_ROW_RANGE') return 0;
  const days = offset ? (constantDays(offset) ?? NaN) : NaN;
  return bound === 'EXPR_PRECEDING_RANGE' ? -days : bound === 'EXPR_FOLLOWING_RANGE' ? days : NaN;
}

function windowReach(select: Select, call: TreeNode, anchors: ColumnId[]): DayRange {
  const { names } = select.parts;
  if (call.partitions!.some((term) => anchors.includes(names.resolve(term).column!))) return SAME_DAY;
  const [order, second] = call.orders!;
  const sorted = order && names.resolve(order.expression).tree;
  // `day - date '2020-01-01'` counts days, as a frame of plain numbers needs.
  const isCount =
    sorted?.function_name === '-' &&
    sorted.children![1]?.child?.class === 'CONSTANT' &&
    sorted.children![1].cast_type?.id === 'DATE';
  const day =
    sorted && shiftOf(isCount ? sorted.children![0]! : sorted, (part) => names.resolve(part).column, select.leaves);
  const keepsToFrame =
    ignoresOrder(call) ||
    isAggregate({ ...call, class: 'FUNCTION' }) ||
    /^(first|last|nth)_value$/.test(functionName(call));
  const frame = [frameBound(call.start, call.start_expr), frameBound(call.end, call.end_expr)];
  if (!day || !anchors.includes(day.column) || second || !keepsToFrame || frame.some(Number.isNaN))
    throw new Unprovable(`${callName(call)} over (…) is not kept near the row by its partition or by a RANGE frame`);
  const [from, to] = frame as [number, number];
  return order.type === 'DESCENDING' ? [-to, -from] : [from, to];
}

/** How far the rows that meet in a SELECT can be from each other in `anchor`. */
function mixingReach(select: Select, anchor: ColumnId, output: string, { column }: Narrowing): DayRange {
  const { grouping, parts } = select;
  const { node } = parts;
  const anchors = equalColumns(select, anchor);
  const isShared = grouping?.groups.some(
    (group, at) =>
      (group.id === output || anchors.includes(group.column!)) && grouping.sets.every((set) => set.includes(at)),
  );
  if (grouping && !isShared) throw new Unprovable(`it groups rows without ${column}`);
  if (node.modifiers.some(({ type, distinct_on_targets: targets }) => type.startsWith('LIMIT') || targets?.length))
    throw new Unprovable('LIMIT or DISTINCT ON picks among rows');
  const windows = ownCalls([node.select_list, node.qualify, node.modifiers], isWindow);
  return covering([SAME_DAY, ...windows.map((call) => windowReach(select, call, anchors))])!;
}

function leafReach(
  select: Select,
  leaf: number,
  offsets: Map<ColumnId, DayRange>,
  narrowing: Narrowing,
): DayRange | undefined {
  const { relation } = select.leaves[leaf]!;
  const [input] = relation.reads.filter((name) => narrowing.inputs.includes(name));
  if (!input) return undefined;
  let obstacle: unknown;
  for (const [column, offset] of offsets) {
    if (leafOf(column) !== leaf || !offset.every(Number.isFinite)) continue;
    try {
      return plus(offset, reachOf(relation, positionOf(column), narrowing)!);
    } catch (error) {
      if (!(error instanceof Unprovable)) throw error;
      obstacle ??= error;
    }
  }
  throw obstacle ?? new Unprovable(`nothing ties the ${narrowing.column} of ${input} to the row's own`);
}

/** The reach of a relation's column. Undefined if it reads none of the inputs. Throws `Unprovable` if it has no limit. */
export function reachOf(relation: Relation, position: number | undefined, narrowing: Narrowing): DayRange | undefined {
  if (!relation.reads.some((name) => narrowing.inputs.includes(name))) return undefined;
  const foreign = new Unprovable(`its ${narrowing.column} is not that of its input`);
  if (position === undefined) throw foreign;
  if (relation.kind === 'table') {
    if (relation.columns[position]!.name !== narrowing.column) throw foreign;
    return SAME_DAY;
  }
  if (relation.kind === 'set') {
    if (relation.ownOrderDependence) throw new Unprovable(relation.ownOrderDependence);
    return covering(relation.leaves.map((leaf) => reachOf(leaf.relation, leaf.positions[position], narrowing)));
  }
  const { leaves, parts } = relation;
  const output = parts.outputs[position];
  const own = output?.column
    ? { column: output.column, days: 0 }
    : output && shiftOf(output.tree, (part) => parts.names.resolve(part).column, leaves);
  if (!own || leaves[leafOf(own.column)]!.role !== 'inner') throw foreign;
  const mixing = mixingReach(relation, own.column, output!.id, narrowing);
  const offsets = offsetsFrom(relation, own.column);
  const joined = covering(leaves.map((_, leaf) => leafReach(relation, leaf, offsets, narrowing)))!;
  return plus(plus([-own.days, -own.days], mixing), joined);
}
