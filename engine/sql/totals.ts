import {
  columnReference,
  mapTree,
  selectNode,
  tableReference,
  type Expression,
  type QueryNode,
  type TreeNode,
} from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import { functionName, isAggregate, isSubquery } from '../platform/duckdb/functions.js';
import { isScalar } from './equal-values.js';
import {
  fill,
  leafOf,
  positionOf,
  type Filling,
  type Relation,
  type RowValue,
  type Select,
  type Value,
} from './relation.js';
import { RowReader } from './row-reader.js';

const WHOLE_NUMBER = /^(BOOLEAN|U?(TINY|SMALL|BIG)INT|U?INTEGER|HUGEINT)$/;
const DECIMAL = /^DECIMAL\(\d+,(\d+)\)$/;
const FLOAT = /^(FLOAT|DOUBLE)$/;

const KINDS = ['count', 'sum', 'avg', 'min', 'max'] as const;

export const isExtreme = (kind: Measure['kind']): boolean => kind === 'min' || kind === 'max';

/** One sum, count, average or extreme. */
export interface Measure {
  kind: (typeof KINDS)[number];
  /** Its argument for one row, null where its FILTER leaves the row out. */
  sql: string;
  type: string;
  /** Whether it adds floating-point numbers. */
  isFloat: boolean;
}

/** A GROUP BY of sums, counts, averages and extremes alone, whose totals can be kept and adjusted. */
export interface Totals {
  select: Select;
  groups: RowValue[];
  sets: number[][];
  measures: Measure[];
  /** The leaves that the totals are computed from. Others are read by subqueries on the totals, as in HAVING. */
  summedLeaves: number[];
  /** What stands in `resultTemplate` for a relation with the columns `_g0`… for the groups and `_v0`… for the measures. */
  token: string;
  /** The SELECT, rewritten to read that relation. */
  resultTemplate: string;
  /** Other SELECTs that sum the same rows in the same way, as those of a CTE that is read twice. They read these totals. */
  copies?: Totals[];
}

/** The rows to be summed, with the columns `_g0`… and `_a0`…. */
export function summandsSql({ select, groups, measures }: Totals, filling: Filling): string {
  return `(${fill(summandsTemplate(select, groups, measures), select.leaves, filling)})`;
}

function summandsTemplate(select: Select, groups: RowValue[], measures: Measure[]): string {
  const list = [
    ...groups.map(({ sql }, at) => `${sql} as _g${at}`),
    ...measures.map(({ sql }, at) => `${sql} as _a${at}`),
  ];
  return `select ${list.join(', ')} ${select.rowsTemplate}`;
}

function measureType({ kind, type, isFloat }: Measure): string {
  if (kind === 'count') return 'BIGINT';
  if (isExtreme(kind)) return type;
  if (kind === 'avg' || isFloat) return 'DOUBLE';
  return sumType(type);
}

export const scaleOf = (type: string): number => Number(DECIMAL.exec(type)?.[1] ?? 0);
export const sumType = (type: string): string =>
  FLOAT.test(type) ? 'DOUBLE' : DECIMAL.test(type) ? `DECIMAL(38,${scaleOf(type)})` : 'HUGEINT';

/** The lake stores no -0.0, so a column that comes straight from it has none. */
function isFromLake(relation: Select, value: Value | undefined): boolean {
  const below = value?.column && relation.leaves[leafOf(value.column)]!.relation;
  if (!below || below.kind === 'set') return false;
  return below.kind === 'table' || isFromLake(below, below.parts.outputs[positionOf(value.column!)]);
}

async function readMeasure(call: TreeNode, select: Select, reader: RowReader): Promise<Measure | undefined> {
  const read = (tree: Expression): Promise<RowValue | undefined> => reader.read(select.parts.names.resolve(tree));
  const name = KINDS.find((kind) => kind === functionName(call).replace('count_star', 'count').replace('mean', 'avg'));
  const [given, second] = call.children!;
  if (!name || second || call.distinct || call.schema) return undefined;
  const value = given && (await read(given));
  const argument = given ? value : { sql: '1', type: 'INTEGER' };
  const filter = call.filter ? await read(call.filter) : { sql: 'true' };
  if (!argument || !filter) return undefined;
  const { type } = argument;
  const isSummed = name === 'sum' || name === 'avg';
  const isFloat = isSummed && FLOAT.test(type);
  if (isSummed && !isFloat && !WHOLE_NUMBER.test(type) && !DECIMAL.test(type)) return undefined;
  if (isExtreme(name) && !(isScalar(type) && (!FLOAT.test(type) || isFromLake(select, value)))) return undefined;
  const sql = name === 'count' ? `case when (${argument.sql}) is not null then 1 end` : argument.sql;
  return { kind: name, sql: call.filter ? `case when ${filter.sql} then ${sql} end` : sql, type, isFloat };
}

/** The SELECT with its groups and aggregates replaced by the columns that hold them. */
function resultNode(
  { parts, columns }: Select,
  groups: Value[],
  calls: string[],
  token: string,
): QueryNode | undefined {
  const { node, outputs, names } = parts;
  const rewrite = (tree: Expression): Expression =>
    mapTree(tree, (part) => {
      if (!part.class || isSubquery(part)) return part.class && part;
      const id = JSON.stringify({ ...part, alias: '' });
      const [group, measure] = [groups.findIndex((each) => each.id === id), calls.indexOf(id)];
      const name = group >= 0 ? `_g${group}` : measure >= 0 ? `_v${measure}` : undefined;
      return name && { ...columnReference(name), alias: part.alias };
    });
  const clause = (tree: Expression | null | undefined): Expression | null =>
    tree ? rewrite(names.resolve(tree).tree) : null;
  const isOutput = ({ class: kind, column_names: name }: Expression): boolean =>
    ['CONSTANT', 'STAR'].includes(kind) ||
    (name?.length === 1 && columns.some((column) => column.name.toLowerCase() === name[0]!.toLowerCase()));
  const modifiers = mapTree(node.modifiers, (part) =>
    part.class ? (isOutput(part as Expression) ? part : clause(part as Expression)) : undefined,
  );
  if (!outputs.every((output) => output !== undefined)) return undefined;
  const list = outputs.map(({ tree }, at) => ({ ...rewrite(tree), alias: columns[at]!.name }));
  return {
    ...selectNode(tableReference(token, '_totals'), list, clause(node.having)),
    qualify: clause(node.qualify),
    modifiers,
  };
}

async function totalsOf(binder: Binder, select: Select): Promise<Totals | undefined> {
  const { grouping, leaves, parts } = select;
  // Stored totals would go on showing an interval as no row spells it any more.
  if (select.picksSpelling) return undefined;
  if (!grouping?.isComplete || new Set(grouping.sets.map(String)).size < grouping.sets.length) return undefined;
  const reader = new RowReader(binder, select);
  const calls = [...new Set(grouping.aggregates.map((call) => parts.names.resolve(call as Expression).id))];
  const groups: (RowValue | undefined)[] = [];
  const measures: (Measure | undefined)[] = [];
  for (const group of grouping.groups) groups.push(await reader.read(group));
  for (const call of calls) {
    const tree = JSON.parse(call) as TreeNode;
    measures.push(isAggregate(tree) ? await readMeasure(tree, select, reader) : undefined);
  }
  if (
    calls.length === 0 ||
    !groups.every((each) => each !== undefined) ||
    !measures.every((each) => each !== undefined)
  )
    return undefined;

  const summands = summandsTemplate(select, groups, measures);
  const summedLeaves = [...leaves.keys()].filter((leaf) => new RegExp(`${leaves[leaf]!.token}\\b`).test(summands));
  const isRepeatable = ({ relation }: Select['leaves'][number]): boolean =>
    !relation.orderDependence && !relation.rounding;
  if (!leaves.every((leaf, at) => (summedLeaves.includes(at) ? isRepeatable(leaf) : leaf.relation.kind !== 'table')))
    return undefined;

  const token = binder.newName('leaf');
  const node = resultNode(select, grouping.groups, calls, token);
  if (!node) return undefined;
  const resultTemplate = await binder.sqlOf(node);
  const sample = [
    ...groups.map(({ type }, at) => `null::${type} as _g${at}`),
    ...measures.map((measure, at) => `null::${measureType(measure)} as _v${at}`),
  ];
  const bound = await binder.tryColumns(
    resultTemplate.replace(new RegExp(`${token}\\b`), `(select ${sample.join(', ')})`),
    leaves,
  );
  if (JSON.stringify(bound) !== JSON.stringify(select.columns)) return undefined;
  return { select, groups, sets: grouping.sets, measures, summedLeaves, token, resultTemplate };
}

const mixesRows = (relation: Relation): boolean =>
  relation.kind !== 'table' &&
  ((relation.kind === 'set' ? !relation.isConcatenation : relation.mixing !== undefined) ||
    relation.leaves.some((leaf) => mixesRows(leaf.relation)));

/** The SELECTs of a query whose totals are worth keeping: those nearest to its inputs. */
export async function findTotals(binder: Binder, relation: Relation): Promise<Totals[]> {
  if (relation.kind === 'table' || relation.reads.length === 0) return [];
  const own = relation.kind === 'select' ? await totalsOf(binder, relation) : undefined;
  const below: Totals[][] = [];
  for (const leaf of relation.leaves) below.push(await findTotals(binder, leaf.relation));
  const summed = own?.summedLeaves ?? [];
  const isNearest = summed.every((leaf) => !mixesRows(relation.leaves[leaf]!.relation) || below[leaf]!.length === 0);
  return own && isNearest ? [own, ...below.filter((_, leaf) => !summed.includes(leaf)).flat()] : below.flat();
}
