import type { Session } from '../duckdb/session.js';

/** As much of DuckDB's syntax tree as is needed here. */
interface SelectNode {
  type: string;
  modifiers: { type: string }[];
  cte_map: { map: { key: string; value: { query: { node: SelectNode } } }[] };
  select_list?: { type: string; alias: string; relation_name?: string; columns?: boolean; column_names?: string[] }[];
  from_table?: FromNode;
  group_expressions?: unknown[];
  aggregate_handling?: string;
}

interface FromNode {
  alias: string;
  table_name?: string;
  subquery?: { node: SelectNode };
  left?: FromNode;
  right?: FromNode;
}

/** JavaScript would round the tree's large numbers, so all are kept as marked text while it is edited. */
const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const parseTree = (json: string): unknown =>
  JSON.parse(json.replace(TOKEN, (token) => (token.startsWith('"') ? token : `{"#":"${token}"}`)));
const writeTree = (tree: unknown): string => JSON.stringify(tree).replace(/\{"#":"([^"]+)"\}/g, '$1');

/** The alias under which `from` has the column, or undefined if it lacks it. `carriers` are the tables that have it. */
function carrierIn(from: FromNode | undefined, carriers: string[], column: string): string | undefined {
  if (!from) return undefined;
  if (from.table_name && carriers.includes(from.table_name.toLowerCase())) return from.alias || from.table_name;
  if (from.subquery) return carry(from.subquery.node, carriers, column) ? from.alias : undefined;
  return carrierIn(from.left, carriers, column) ?? carrierIn(from.right, carriers, column);
}

/** Makes a select give the column, and tells whether it does. */
function carry(node: SelectNode, outer: string[], column: string): boolean {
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
  const reference = {
    class: 'COLUMN_REF',
    type: 'COLUMN_REF',
    alias: '',
    column_names: alias ? [alias, column] : [column],
  };
  if (!hasIt) node.select_list.push(reference);
  return true;
}

/** Rewrites a query so that `column` of `table` reaches its result, through any CTEs and subqueries that keep rows apart. */
export async function carryColumn(session: Session, sql: string, table: string, column: string): Promise<string> {
  const { json } = await session.one<{ json: string }>('select json_serialize_sql($1::varchar) as json', [sql]);
  const tree = parseTree(json) as { statements: { node: SelectNode }[] };
  carry(tree.statements[0]!.node, [table], column);
  return (await session.one<{ sql: string }>('select json_deserialize_sql($1::json) as sql', [writeTree(tree)])).sql;
}
