import {
  columnReference,
  conjuncts,
  selectNode,
  type Expression,
  type QueryNode,
} from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import { isRounding, isUnnest, ownCalls } from '../platform/duckdb/functions.js';
import { confirmGroupByAll, refuseOuterAggregates } from './cross-checks.js';
import { ANY_SPELLING, hasSignedZero, hasSpellings } from './equal-values.js';
import { identifiesRow, joinedKeys, readsSeparating } from './keys.js';
import { conditionsOf, LeafReader } from './leaves.js';
import { mixersOf, separatingParts } from './mixing.js';
import { Names } from './names.js';
import { leafOf, ROW_FILTER, type Grouping, type Leaf, type RowValue, type Select, type Value } from './relation.js';
import { representativesOf } from './representatives.js';
import { RowReader } from './row-reader.js';
import { readGrouping, readOutputs, type Outputs } from './select-list.js';

function withRowFilter(where: Expression | undefined): Expression {
  const filter = columnReference(ROW_FILTER);
  return where ? { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', alias: '', children: [where, filter] } : filter;
}

function groupKeys({ groups, sets, isComplete }: Grouping, outputs: Outputs): number[][] {
  const key = groups.map(({ id }) => outputs.findIndex((value) => value?.id === id));
  return isComplete && sets.length === 1 && !key.includes(-1) ? [key] : [];
}

export const inherited = (leaves: Pick<Leaf, 'relation'>[], fact: 'orderDependence' | 'rounding'): string | undefined =>
  leaves.map(({ relation }) => relation[fact]).find(Boolean);

export const readsOf = (leaves: Pick<Leaf, 'relation'>[]): string[] => [
  ...new Set(leaves.flatMap(({ relation }) => relation.reads)),
];

/** Takes one SELECT apart. `node` is changed in place. */
export async function analyseSelect(binder: Binder, node: QueryNode): Promise<Select> {
  const columns = await binder.columns(`from (${await binder.sqlOf(node)})`);
  const reader = new LeafReader(binder);
  const { leaves } = reader;
  const from = await reader.readFrom(node);
  const { names } = from;
  if (from.multipliesRows) {
    for (const { name } of await binder.columns(await binder.sqlOf(selectNode(node.from_table!)), leaves))
      if (!names.isColumn(name)) names.others.add(name.toLowerCase());
  }
  await refuseOuterAggregates(binder, node, leaves);
  await reader.readSubqueries(node.where_clause, names, conjuncts(node.where_clause));
  const { select_list: list, group_expressions: groups, having, qualify, modifiers } = node;
  // After ROLLUP, a subquery may be given a null that no row has, so it is tied to none of their columns.
  const outer = node.group_sets!.length > 1 ? new Names(leaves) : names;
  await reader.readSubqueries([list, groups, having, qualify, modifiers], outer, undefined);

  const listed = await readOutputs(binder, node, leaves, names);
  const outputs: Outputs = listed?.length === columns.length ? listed : columns.map(() => undefined);
  const where = node.where_clause ? names.resolve(node.where_clause).tree : undefined;
  const filters = conditionsOf(where, (side) => names.column(side));
  const equalities = [...from.equalities, ...reader.equalPairs(filters)].filter((pair) =>
    pair.every((column) => leaves[leafOf(column)]!.role === 'inner'),
  );
  const filter = withRowFilter(where);
  const template = await binder.sqlOf({ ...node, where_clause: filter });
  const rowsTemplate = await binder.rowsSql(node.from_table!, filter);
  await binder.columns(`select 1 ${rowsTemplate}`, leaves);
  const rows = new RowReader(binder, { leaves, rowsTemplate });

  const grouping = readGrouping(node, outputs, names);
  if (node.aggregate_handling === 'FORCE_AGGREGATES') await confirmGroupByAll(binder, node, leaves, grouping!, outputs);
  const unnests = ownCalls([list, modifiers], isUnnest).length > 0;
  const exact = await rows.exactSums(grouping?.aggregates ?? [], names);
  const mixers = mixersOf({
    node,
    outputs,
    names,
    grouping,
    rounds: (call) => isRounding(call) && !exact.includes(call),
    isUnique: (values) =>
      grouping
        ? groupKeys(grouping, values).length > 0
        : !from.multipliesRows &&
          identifiesRow(
            { leaves, equalities },
            values.flatMap(({ column }) => column ?? []),
          ),
  });

  const separator = async (value: Value | undefined, type?: string): Promise<RowValue | undefined> => {
    const parts = value && separatingParts(value, mixers);
    if (!parts) return undefined;
    // A function can tell equal values of these types apart, as a cast to text does.
    for (const part of parts) {
      const partType = (await rows.read(part))?.type;
      if (!partType || hasSpellings(partType) || hasSignedZero(partType)) return undefined;
    }
    return type && value.columns ? { ...value, type, sql: await binder.expressionSql(value.tree) } : rows.read(value);
  };
  const separators: (RowValue | undefined)[] = [];
  for (const [index, value] of outputs.entries()) separators.push(await separator(value, columns[index]!.type));
  const partition: RowValue[] = [];
  for (const value of mixers[0]?.partition ?? [])
    partition.push(...[await separator(value)].filter((each) => each !== undefined));

  const isDistinct = modifiers.some(({ distinct_on_targets: targets }) => targets?.length === 0);
  const rowKeys = grouping
    ? groupKeys(grouping, outputs)
    : from.multipliesRows
      ? []
      : joinedKeys({ leaves, equalities }, outputs);
  const parts = { node, outputs, names };
  const representatives = await representativesOf({ columns, leaves, grouping, parts }, rows, isDistinct);
  const ownOrderDependence =
    mixers.map((mixer) => mixer.orderDependence).find(Boolean) ??
    reader.orderDependence ??
    (representatives.picksSpelling ? ANY_SPELLING : undefined);
  return {
    kind: 'select',
    columns,
    leaves,
    template,
    rowsTemplate,
    parts,
    equalities,
    conditions: [...from.conditions, ...filters],
    separators,
    mixing: mixers[0] && { clause: mixers[0].clause, partition },
    grouping,
    multipliesRows: from.multipliesRows || unnests,
    reads: readsOf(leaves),
    keys: [...(unnests ? [] : rowKeys), ...(isDistinct ? [[...columns.keys()]] : [])],
    separating: [...columns.keys()].filter((at) => separators[at] && readsSeparating(leaves, separators[at])),
    ownOrderDependence,
    orderDependence: ownOrderDependence ?? inherited(leaves, 'orderDependence'),
    rounding: mixers.map((mixer) => mixer.rounding).find(Boolean) ?? reader.rounding ?? inherited(leaves, 'rounding'),
    ...representatives,
  };
}
