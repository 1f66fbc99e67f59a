// How DuckDB groups a SELECT's rows cannot always be seen in its syntax. Each check has DuckDB bind a variant of the SELECT,
// which it refuses unless the analysis has read it rightly.
import { isAggregate, isSubquery } from '../platform/duckdb/functions.js';
import { findAll, selectNode, type Expression, type QueryNode, type TreeNode } from '../platform/duckdb/syntax-tree.js';
import type { Binder } from './binder.js';
import { Unprovable, type Grouping, type Leaf } from './relation.js';
import type { Outputs } from './select-list.js';

const ownSubqueries = (tree: unknown): TreeNode[] =>
  findAll(tree, isSubquery, isSubquery).flatMap((found) => [found, ...ownSubqueries(found.child)]);

/** In `select (select sum(t.x)) from t`, the sum belongs to the outer SELECT. Such a subquery cannot stand in its WHERE. */
export async function refuseOuterAggregates(binder: Binder, node: QueryNode, leaves: Leaf[]): Promise<void> {
  for (const { subquery } of ownSubqueries([node.select_list, node.having, node.qualify, node.modifiers])) {
    if (findAll(subquery, (part) => isAggregate(part) || part.type === 'GROUPING_FUNCTION').length === 0) continue;
    const exists = {
      class: 'SUBQUERY',
      type: 'SUBQUERY',
      alias: '',
      subquery_type: 'EXISTS',
      comparison_type: 'INVALID',
      subquery,
    };
    if (!(await binder.tryColumns(await binder.sqlOf(selectNode(node.from_table!, undefined, exists)), leaves)))
      throw new Unprovable('a subquery aggregates the rows of the query around it');
  }
}

const position = (at: number): Expression => ({
  class: 'CONSTANT',
  type: 'VALUE_CONSTANT',
  alias: '',
  value: { type: { id: 'INTEGER' }, is_null: false, value: { '#': `${at + 1}` } },
});

/** GROUP BY ALL skips what reads no column, groups nothing if that leaves no aggregate either, and adds the columns of HAVING. */
export async function confirmGroupByAll(
  binder: Binder,
  node: QueryNode,
  leaves: Leaf[],
  { groups, aggregates }: Grouping,
  outputs: Outputs,
): Promise<void> {
  const positions = [...outputs.keys()].filter((at) => !outputs[at] || groups.some(({ id }) => id === outputs[at]!.id));
  const readsColumn = groups.some(
    ({ tree }) =>
      findAll(
        tree,
        (part) => part.class === 'COLUMN_REF',
        (part) => isSubquery(part) || part.class === 'LAMBDA',
      ).length > 0,
  );
  const spelt: QueryNode = {
    ...node,
    aggregate_handling: 'STANDARD_HANDLING',
    group_expressions: positions.map(position),
    group_sets: positions.length > 0 ? [positions.map((_, index) => ({ '#': `${index}` }))] : [],
  };
  const isClear = readsColumn || (positions.length === 0 && aggregates.length > 0);
  if (!isClear || (node.having && !(await binder.tryColumns(await binder.sqlOf(spelt), leaves))))
    throw new Unprovable('the groups of its GROUP BY ALL cannot be told; list them');
}
