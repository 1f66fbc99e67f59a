import type { Statements } from '../platform/duckdb/session.js';
import {
  columnReference,
  parseTree,
  writeTree,
  type FromItem,
  type QueryNode,
} from '../platform/duckdb/syntax-tree.js';

/** The alias under which `from` has the column, or undefined if it lacks it. `carriers` are the tables that have it. */
function carrierIn(from: FromItem | undefined, carriers: string[], column: string): string | undefined {
  if (!from) return undefined;
  if (from.table_name && carriers.includes(from.table_name.toLowerCase())) return from.alias || from.table_name;
  if (from.subquery) return carry(from.subquery.node, carriers, column) ? from.alias : undefined;
  return carrierIn(from.left, carriers, column) ?? carrierIn(from.right, carriers, column);
}

/** Makes a select give the column, and tells whether it does. */
function carry(node: QueryNode, outer: string[], column: string): boolean {
  let carriers = outer;
  for (const { key, value } of node.cte_map.map) {
    const carries = carry(value.query.node, carriers, column);
    carriers = [...carriers.filter((name) => name !== key.toLowerCase()), ...(carries ? [key.toLowerCase()] : [])];
  }
  // Another column would change what is distinct, or what is grouped.
  const mergesRows =
    node.modifiers.some(({ type }) => type === 'DISTINCT_MODIFIER') ||
    node.group_expressions?.length !== 0 ||
    node.aggregate_handling !== 'STANDARD_HANDLING';
  const alias = mergesRows ? undefined : carrierIn(node.from_table, carriers, column);
  if (alias === undefined || !node.select_list) return false;
  const hasIt = node.select_list.some((item) =>
    item.type === 'STAR'
      ? !item.columns && ['', alias.toLowerCase()].includes(item.relation_name?.toLowerCase() ?? '')
      : (item.alias || item.column_names?.at(-1)) === column,
  );
  if (!hasIt) node.select_list.push(alias ? columnReference(alias, column) : columnReference(column));
  return true;
}

/** Rewrites a query so that `column` of `table` reaches its result, through any CTEs and subqueries that keep rows apart. */
export async function carryColumn(session: Statements, sql: string, table: string, column: string): Promise<string> {
  const tree = await parseTree(session, sql);
  carry(tree, [table], column);
  return writeTree(session, tree);
}
