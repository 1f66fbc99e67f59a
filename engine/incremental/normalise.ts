import type { Statements } from '../duckdb/session.js';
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
} from '../duckdb/syntax-tree.js';
import { callName, isRandom, outsideRead } from '../duckdb/functions.js';
import { TOKEN_PREFIX, Unprovable } from './relation.js';

/** A CTE is copied to each place that reads it, so a chain of them can grow beyond reason. */
const MAX_SUBQUERIES = 150;

type Cte = QueryNode['cte_map']['map'][number]['value'];

/** The subqueries that were one CTE, and so had the same rows. */
export type Copies = QueryNode[][];

function inlineCtes(root: QueryNode): { tree: QueryNode; copies: Copies } {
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
  return { tree, copies: [...copies.values()].filter((nodes) => nodes.length > 1) };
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

/** What must survive being written as SQL and read again. Layers that only wrap a VALUES list do not count. */
function essence(tree: unknown): string {
  const parts = findAll(
    tree,
    (node) => node.type !== undefined && typeof node.type === 'string' && !WRAPPERS.includes(node.type),
  );
  const describe = (node: TreeNode): unknown[] => [
    node.type,
    node.function_name,
    node.column_names,
    node.table_name,
    node.join_type,
    node.ref_type,
    node.setop_type,
    node.setop_all,
    node.class === 'CONSTANT' ? [node.value?.type.id, node.value?.value] : null,
  ];
  return JSON.stringify(parts.map(describe));
}

const WRAPPERS = ['SELECT_NODE', 'STAR', 'SUBQUERY'];

function refuseUnsupported(tree: QueryNode): void {
  const outside = outsideRead(tree);
  if (outside) throw new Unprovable(outside);
  const [random] = findAll(tree, isRandom);
  if (random) throw new Unprovable(`${callName(random)} gives other values each time`);
  const has = (test: (node: TreeNode) => boolean): boolean => findAll(tree, test).length > 0;
  if (has((node) => node.type === 'RECURSIVE_CTE_NODE')) throw new Unprovable('it has a recursive CTE');
  if (has((node) => node.class === 'COLLATE')) throw new Unprovable('COLLATE changes which values are equal');
  if (has((node) => Boolean(node.sample))) throw new Unprovable('it takes a sample');
  if (has((node) => node.column_names?.at(-1)?.toLowerCase() === 'rowid')) throw new Unprovable('it reads rowid');
}

/** The tree of a query with each CTE in the places that read it, so that every subquery stands alone. */
export async function normalisedTree(session: Statements, sql: string): Promise<{ tree: QueryNode; copies: Copies }> {
  if (sql.includes(TOKEN_PREFIX)) throw new Unprovable(`it has a name that starts with ${TOKEN_PREFIX}`);
  const original = await parseTree(session, sql);
  refuseUnsupported(original);
  const inlined = inlineCtes(writable(original));
  const again = await parseTree(session, await writeTree(session, inlined.tree));
  if (essence(again) !== essence(inlined.tree)) throw new Unprovable('DuckDB cannot write its syntax tree back as SQL');
  return inlined;
}
