import type { Statements } from './session.js';

/** An expression in DuckDB's syntax tree. Which fields it has depends on its class. */
export interface Expression {
  class: string;
  type: string;
  alias: string;
  /** Its first byte in the query's text. `parseTree` leaves it out. */
  query_location?: number;
  column_names?: string[];
  function_name?: string;
  schema?: string;
  children?: Expression[];
  child?: Expression | null;
  left?: Expression;
  right?: Expression;
  /** The three sides of BETWEEN. */
  input?: Expression;
  lower?: Expression;
  upper?: Expression;
  cast_type?: { id: string };
  /** A lambda's variables. */
  lhs?: Expression;
  /** A lambda's body, or what `columns(...)` selects by. */
  expr?: Expression | null;
  filter?: Expression | null;
  distinct?: boolean;
  order_bys?: { orders: OrderTerm[] };
  partitions?: Expression[];
  orders?: OrderTerm[];
  /** A window's frame. */
  start?: string;
  end?: string;
  start_expr?: Expression | null;
  end_expr?: Expression | null;
  subquery?: { node: QueryNode };
  subquery_type?: string;
  comparison_type?: string;
  value?: { type: { id: string }; is_null?: boolean; value: unknown };
  /** The rest belong to `*` and `columns(...)`. */
  relation_name?: string;
  columns?: boolean;
  replace_list?: { key: string; value: Expression }[];
  rename_list?: { key: { column: string }; value: string }[];
  exclude_list?: string[];
  qualified_exclude_list?: { table: string; column: string }[];
}

interface OrderTerm {
  type: string;
  expression: Expression;
}

/** An item of a FROM clause. */
export interface FromItem {
  type: string;
  alias: string;
  column_name_alias?: string[];
  sample?: unknown;
  table_name?: string;
  schema_name?: string;
  catalog_name?: string;
  at_clause?: unknown;
  subquery?: { node: QueryNode };
  function?: Expression;
  left?: FromItem;
  right?: FromItem;
  join_type?: string;
  ref_type?: string;
  condition?: Expression | null;
  using_columns?: string[];
  /** The rest belong to PIVOT and UNPIVOT. */
  source?: FromItem;
  unpivot_names?: string[];
  aggregates?: Expression[];
  groups?: string[];
  pivots?: {
    unpivot_names: string[];
    pivot_expressions: Expression[];
    entries: { values: { value: unknown }[]; star_expr?: Expression | null }[];
  }[];
}

/** A SELECT, or a set operation on two queries. */
export interface QueryNode {
  type: string;
  modifiers: { type: string; orders?: OrderTerm[]; distinct_on_targets?: Expression[] }[];
  cte_map: { map: { key: string; value: { aliases: string[]; query: { node: QueryNode } } }[] };
  select_list?: Expression[];
  from_table?: FromItem;
  where_clause?: Expression | null;
  group_expressions?: Expression[];
  group_sets?: WholeNumber[][];
  aggregate_handling?: string;
  having?: Expression | null;
  qualify?: Expression | null;
  sample?: unknown;
  setop_type?: string;
  setop_all?: boolean;
  left?: QueryNode;
  right?: QueryNode;
}

/** JavaScript would round the tree's large numbers, so all are kept as marked text. */
export interface WholeNumber {
  '#': string;
}

/** The value of an integer constant. A decimal has its digits in the same field. */
export function wholeNumberOf({ value }: Expression): number | undefined {
  return value && /^(INTEGER|BIGINT)$/.test(value.type.id) ? Number((value.value as WholeNumber)['#']) : undefined;
}

const TOKEN = /"(?:[^"\\]+|\\.)*"|-?\d[\d.eE+-]*|-?Infinity|NaN/g;

function canonical(key: string, value: unknown): unknown {
  // DuckDB keeps the replacements of a `*` in a hash map, whose order changes.
  if (key === 'replace_list') return (value as { key: string }[]).toSorted((a, b) => (a.key < b.key ? -1 : 1));
  return key === 'query_location' ? undefined : value;
}

/** The tree of one query, without positions in its text, so that equal expressions are equal as JSON. */
export async function parseTree(session: Statements, sql: string): Promise<QueryNode> {
  const { json } = await session.one<{ json: string }>('select json_serialize_sql($1::varchar) as json', [sql]);
  const marked = json.replace(TOKEN, (token) => (token.startsWith('"') ? token : `{"#":"${token}"}`));
  const tree = JSON.parse(marked, canonical) as {
    statements?: { node: QueryNode }[];
    error_message?: string;
  };
  if (!tree.statements) throw new Error(`Parser Error: ${tree.error_message}`);
  return tree.statements[0]!.node;
}

export async function writeTree(session: Statements, node: QueryNode): Promise<string> {
  const json = JSON.stringify({ error: false, statements: [{ node }] }).replace(/\{"#":"([^"]+)"\}/g, '$1');
  return (await session.one<{ sql: string }>('select json_deserialize_sql($1::json) as sql', [json])).sql;
}

/** Any object of a tree. */
export type TreeNode = Partial<Expression & FromItem & Omit<QueryNode, 'left' | 'right'>>;

/** A copy of `tree` with each object replaced by what `replace` gives. Where that is undefined, its children are visited. */
export function mapTree<T>(tree: T, replace: (node: TreeNode) => unknown): T {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((item: unknown) => mapTree(item, replace)) as T;
  return (replace(tree) ??
    Object.fromEntries(Object.entries(tree).map(([key, child]) => [key, mapTree(child, replace)]))) as T;
}

/** The objects of `tree` that pass `test`, outermost first. It does not look inside those that `skip` names. */
export function findAll(
  tree: unknown,
  test: (node: TreeNode) => boolean,
  skip?: (node: TreeNode) => boolean,
): TreeNode[] {
  const found: TreeNode[] = [];
  const visit = (node: unknown): void => {
    if (typeof node !== 'object' || node === null) return;
    if (test(node)) found.push(node);
    if (!skip?.(node)) Object.values(node).forEach(visit);
  };
  visit(tree);
  return found;
}

export const columnReference = (...names: string[]): Expression => ({
  class: 'COLUMN_REF',
  type: 'COLUMN_REF',
  alias: '',
  column_names: names,
});

export const tableReference = (name: string, alias = '', columnAliases: string[] = []): FromItem => ({
  type: 'BASE_TABLE',
  alias,
  table_name: name,
  column_name_alias: columnAliases,
});

const STAR: Expression = { class: 'STAR', type: 'STAR', alias: '', exclude_list: [] };

export const selectNode = (from: FromItem, list = [STAR], where: Expression | null = null): QueryNode => ({
  type: 'SELECT_NODE',
  modifiers: [],
  cte_map: { map: [] },
  select_list: list,
  from_table: from,
  where_clause: where,
  group_expressions: [],
  group_sets: [],
  aggregate_handling: 'STANDARD_HANDLING',
});

export function conjuncts(condition: Expression | null | undefined): Expression[] {
  if (!condition) return [];
  return condition.type === 'CONJUNCTION_AND' ? condition.children!.flatMap(conjuncts) : [condition];
}

export async function writeExpression(session: Statements, expression: Expression): Promise<string> {
  const node = selectNode({ type: 'EMPTY', alias: '' }, [{ ...expression, alias: '' }]);
  return (await writeTree(session, node)).replace(/^SELECT /, '');
}
