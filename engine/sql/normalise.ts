import type { Statements } from '../platform/duckdb/session.js';
import {
  findAll,
  mapTree,
  parseTree,
  writeTree,
  type Expression,
  type FromItem,
  type QueryNode,
  type TreeNode,
  type WholeNumber,
} from '../platform/duckdb/syntax-tree.js';
import { callName, isRandom, isSubquery, isWindow, outsideRead, ownCalls } from '../platform/duckdb/functions.js';
import { unknownSyntax } from './known-syntax.js';
import { TOKEN_PREFIX, Unprovable } from './relation.js';

/** A CTE is copied to each place that reads it, so a chain of them can grow beyond reason. */
const MAX_SUBQUERIES = 150;

type Cte = QueryNode['cte_map']['map'][number]['value'];

/** The subqueries that were one CTE, and so had the same rows. */
type Copies = QueryNode[][];

interface Normalised {
  tree: QueryNode;
  copies: Copies;
  /** The copies of CTEs that were defined where the columns of an outer query can be read. */
  nested: QueryNode[];
}

function inlineCtes(root: QueryNode): Normalised {
  const copies = new Map<Cte, QueryNode[]>();
  let count = 0;
  type Scope = Map<string, { cte: Cte; scope: Scope }>;
  const inline = <T>(tree: T, outer: Scope): T =>
    mapTree(tree, (node) => {
      if (node.cte_map?.map.length) {
        let scope = outer;
        for (const { key, value } of node.cte_map.map)
          scope = new Map([...scope, [key.toLowerCase(), { cte: value, scope }]]);
        return inline({ ...node, cte_map: { map: [] } }, scope);
      }
      const found = node.type === 'BASE_TABLE' ? outer.get(node.table_name!.toLowerCase()) : undefined;
      if (!found) return undefined;
      if (++count > MAX_SUBQUERIES) throw new Unprovable(`it reads CTEs over ${MAX_SUBQUERIES} times`);
      const copy = inline(found.cte.query.node, found.scope);
      copies.set(found.cte, [...(copies.get(found.cte) ?? []), copy]);
      const own = node.column_name_alias ?? [];
      return {
        type: 'SUBQUERY',
        alias: node.alias || node.table_name,
        sample: node.sample,
        subquery: { node: copy },
        column_name_alias: [...own, ...found.cte.aliases.slice(own.length)],
      };
    });
  const tree = inline(root, new Map());
  const inner = findAll(root, (node) => isSubquery(node) || node.type === 'JOIN').map(
    (node) => node.subquery ?? node.right,
  );
  const nested = findAll(inner, (node) => copies.has(node as Cte)).map((cte) => copies.get(cte as Cte)![0]!);
  return { tree, copies: [...copies.values()].filter((nodes) => nodes.length > 1), nested };
}

const castOfText = (text: string, type: string, alias: string): object => ({
  class: 'CAST',
  type: 'OPERATOR_CAST',
  alias,
  child: {
    class: 'CONSTANT',
    type: 'VALUE_CONSTANT',
    alias: '',
    value: { type: { id: 'VARCHAR', type_info: null }, is_null: false, value: text },
  },
  cast_type: { id: type, type_info: null },
  try_cast: false,
});

/** DuckDB writes `1e3` back as a decimal, and `a cross join b left join c` with a comma, which binds differently. */
function writable<T>(tree: T): T {
  const explicit = (item: FromItem): FromItem =>
    item.ref_type === 'CROSS'
      ? { ...item, ref_type: 'REGULAR', condition: castOfText('t', 'BOOLEAN', '') as Expression }
      : item;
  return mapTree(tree, (node) => {
    if (node.class === 'CONSTANT' && node.value?.type.id === 'DOUBLE')
      return castOfText((node.value.value as WholeNumber)['#'], 'DOUBLE', node.alias!);
    if (node.type !== 'JOIN') return undefined;
    const join = node as FromItem;
    const left = join.ref_type === 'CROSS' ? join.left : explicit(join.left!);
    return { ...join, ...writable({ left, right: explicit(join.right!), condition: join.condition }) };
  });
}

/** Writing SQL spells these in its own way. */
const RESPELT = ['alias', 'is_operator', 'schema'];

/** What must survive being written as SQL and read again. The bare layers that wrap a VALUES list do not count. */
function essence(tree: unknown): string {
  const isName = (value: unknown): boolean => typeof value === 'string' || value === true;
  const describe = (node: TreeNode): unknown[] => [
    ...Object.entries(node)
      .filter(([field, value]) => !RESPELT.includes(field) && [value].flat().some((part) => part && isName(part)))
      .filter(([, value]) => !WRAPPERS.includes(value as string))
      .sort(),
    ...(node.class === 'CONSTANT' ? [node.value?.type.id, node.value?.value] : []),
    ...(node.group_sets?.map((set) => set.length) ?? []),
  ];
  const parts = findAll(tree, (node) => typeof node.type === 'string' && !node.type.endsWith('_TYPE_INFO'));
  return JSON.stringify(parts.map(describe).filter((fields) => fields.length > 0));
}

const WRAPPERS = ['SELECT_NODE', 'STANDARD_HANDLING', 'STAR', 'SUBQUERY'];

/** Outside the select list and ORDER BY ALL, `columns(...)` repeats its clause once for each column. */
function hasHiddenStar(node: TreeNode): boolean {
  const distinctOn = node.modifiers?.map(({ distinct_on_targets: targets }) => targets);
  const clauses = [node.where_clause, node.group_expressions, node.having, node.qualify, node.condition, distinctOn];
  return (
    ownCalls([clauses, node.partitions, isWindow(node) && node.orders], (part) => part.class === 'STAR').length > 0
  );
}

function refuseUnsupported(tree: QueryNode): void {
  const obstacle = outsideRead(tree) ?? unknownSyntax(tree);
  if (obstacle) throw new Unprovable(obstacle);
  const [random] = findAll(tree, isRandom);
  if (random) throw new Unprovable(`${callName(random)} gives other values each time`);
  const has = (test: (node: TreeNode) => boolean): boolean => findAll(tree, test).length > 0;
  if (has(hasHiddenStar)) throw new Unprovable('it has columns(...) outside its select list');
  if (has((node) => node.column_names?.at(-1)?.toLowerCase() === 'rowid')) throw new Unprovable('it reads rowid');
}

/** The tree of a query with each CTE in the places that read it, so that every subquery stands alone. */
export async function normalisedTree(session: Statements, sql: string): Promise<Normalised> {
  if (sql.includes(TOKEN_PREFIX)) throw new Unprovable(`it has a name that starts with ${TOKEN_PREFIX}`);
  const original = await parseTree(session, sql);
  refuseUnsupported(original);
  const inlined = inlineCtes(writable(original));
  const again = await parseTree(session, await writeTree(session, inlined.tree));
  if (essence(again) !== essence(inlined.tree)) throw new Unprovable('DuckDB cannot write its syntax tree back as SQL');
  return inlined;
}
