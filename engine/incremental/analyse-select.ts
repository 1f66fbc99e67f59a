import { columnReference, selectNode, type Expression, type QueryNode, type TreeNode } from '../duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import { functionName, isRounding, isUnnest, ownCalls } from '../duckdb/functions.js';
import { identifiesRow, joinedKeys, readsSeparating } from './keys.js';
import { conjuncts, LeafReader } from './leaves.js';
import { mixersOf, separates } from './mixing.js';
import type { Names } from './names.js';
import { leafOf, ROW_FILTER, type Grouping, type Leaf, type RowValue, type Select, type Value } from './relation.js';
import { readGrouping, readOutputs, type Outputs } from './select-list.js';

const EXACT_NUMBER = /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|HUGEINT|DECIMAL\(.*\))$/;

function withRowFilter(where: Expression | undefined): Expression {
  const filter = columnReference(ROW_FILTER);
  return where ? { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', alias: '', children: [where, filter] } : filter;
}

/** Works out values from the joined rows of one SELECT. */
export class RowReader {
  constructor(
    private readonly binder: Binder,
    private readonly select: Pick<Select, 'leaves' | 'rowsTemplate'>,
  ) {}

  /** Undefined if the value does not bind on those rows. */
  async read(value: Value): Promise<RowValue | undefined> {
    const { leaves, rowsTemplate } = this.select;
    const sql = await this.binder.expressionSql(value.tree);
    const [column] = (await this.binder.tryColumns(`select ${sql} ${rowsTemplate}`, leaves)) ?? [];
    return column && { ...value, sql, type: column.type };
  }
}

/** The sums and averages of whole numbers and decimals, which do not round. */
async function exactSums(rows: RowReader, names: Names, grouping: Grouping | undefined): Promise<TreeNode[]> {
  const exact: TreeNode[] = [];
  for (const call of grouping?.aggregates ?? []) {
    const argument = ['sum', 'avg', 'mean'].includes(functionName(call)) && call.children?.[0];
    if (argument && EXACT_NUMBER.test((await rows.read(names.resolve(argument)))?.type ?? '')) exact.push(call);
  }
  return exact;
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
  await reader.readSubqueries(node.where_clause, names, conjuncts(node.where_clause));
  const { select_list: list, group_expressions: groups, having, qualify, modifiers } = node;
  await reader.readSubqueries([list, groups, having, qualify, modifiers], names, undefined);

  const listed = await readOutputs(binder, node, leaves, names);
  const outputs: Outputs = listed?.length === columns.length ? listed : columns.map(() => undefined);
  const where = node.where_clause ? names.resolve(node.where_clause).tree : undefined;
  const equalities = [...from.equalities, ...reader.equalPairs(where, (side) => names.column(side))].filter((pair) =>
    pair.every((column) => leaves[leafOf(column)]!.role === 'inner'),
  );
  const filter = withRowFilter(where);
  const template = await binder.sqlOf({ ...node, where_clause: filter });
  const rowsSql = await binder.sqlOf(selectNode(node.from_table!, undefined, filter));
  const rowsTemplate = rowsSql.replace(/^SELECT \* ?/, '');
  await binder.columns(`select 1 ${rowsTemplate}`, leaves);
  const rows = new RowReader(binder, { leaves, rowsTemplate });

  const grouping = readGrouping(node, outputs, names);
  const unnests = ownCalls(list, isUnnest).length > 0;
  const exact = await exactSums(rows, names, grouping);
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
    if (!value || !separates(value, mixers)) return undefined;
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
  const ownOrderDependence = mixers.map((mixer) => mixer.orderDependence).find(Boolean) ?? reader.orderDependence;
  return {
    kind: 'select',
    columns,
    leaves,
    template,
    rowsTemplate,
    parts: { node, outputs, names },
    equalities,
    separators,
    mixing: mixers[0] && { clause: mixers[0].clause, partition },
    grouping,
    multipliesRows: from.multipliesRows || unnests,
    reads: readsOf(leaves),
    keys: [...(unnests ? [] : rowKeys), ...(isDistinct ? [[...columns.keys()]] : [])],
    separating: [...columns.keys()].filter((at) => separators[at] && readsSeparating(leaves, separators[at])),
    ownOrderDependence,
    orderDependence: ownOrderDependence ?? inherited(leaves, 'orderDependence'),
    rounding: mixers.map((mixer) => mixer.rounding).find(Boolean) ?? inherited(leaves, 'rounding'),
  };
}
