import { functionName } from '../../platform/duckdb/functions.js';
import type { TreeNode } from '../../platform/duckdb/syntax-tree.js';
import { columnNamed, combined, everything, sameName, type Trace, type Traced, type TracedColumn } from './trace.js';

/** A FROM clause. `columns` are what `*` gives. */
export interface FromClause extends Traced {
  items: (Traced & { alias: string })[];
}

/** What names mean at one place in a query. */
export interface Scope {
  ctes: ReadonlyMap<string, Traced>;
  from?: FromClause;
  /** The columns of the select list so far. */
  aliases?: TracedColumn[];
  outer?: Scope;
}

const fieldOf = (column: Trace, path: string[]): Trace => (path.length > 0 ? combined(path, [column]) : column);

function resolveHere({ from, aliases = [] }: Scope, [first = '', ...rest]: string[]): Trace | undefined {
  const item = from?.items.find(({ alias }) => sameName(alias, first));
  const qualified = item && rest[0] !== undefined && (columnNamed(item.columns, rest[0]) ?? item.others);
  if (qualified) return fieldOf(qualified, rest.slice(1));
  const column = columnNamed(from?.columns ?? [], first) ?? columnNamed(aliases, first);
  if (column) return fieldOf(column, rest);
  // A table's name alone stands for its whole row.
  return item && combined('row', everything(item));
}

/** Undefined for a name that is no column, such as `current_date`. */
export function resolve(scope: Scope, names: string[]): Trace | undefined {
  const chain = (inner?: Scope): Scope[] => (inner ? [inner, ...chain(inner.outer)] : []);
  const scopes = chain(scope);
  return (
    scopes.map((each) => resolveHere(each, names)).find(Boolean) ??
    scopes.find(({ from }) => from?.others)?.from!.others
  );
}

function patternOf(node: TreeNode | null | undefined): RegExp | undefined {
  const text = node?.value?.value;
  if (typeof text === 'string') return new RegExp(text.replace(/^\(\?i\)/, ''), text.startsWith('(?i)') ? 'i' : '');
  const listed = node && functionName(node) === 'list_value' ? node.children!.map(({ value }) => value?.value) : [];
  if (listed.length === 0 || listed.some((name) => typeof name !== 'string')) return undefined;
  return new RegExp(`^(${listed.map((name) => String(name).replace(/\W/g, '\\$&')).join('|')})$`, 'i');
}

/** The columns that `*` or `columns(...)` stands for, before any `replace`. Undefined if a lambda or the like chooses them. */
export function starColumns({ from }: Scope, star: TreeNode): Pick<Traced, 'columns' | 'others'> | undefined {
  const relation = star.relation_name ? from?.items.find(({ alias }) => sameName(alias, star.relation_name!)) : from;
  if (!relation) return undefined;
  const excludedItems = (star.qualified_exclude_list ?? []).map(({ table, column }) =>
    columnNamed(from?.items.find(({ alias }) => sameName(alias, table))?.columns ?? [], column),
  );
  const kept = relation.columns.filter(
    (column) => !excludedItems.includes(column) && !star.exclude_list?.some((name) => sameName(name, column.name)),
  );
  if (!star.expr) return { columns: kept, others: relation.others };
  try {
    const pattern = patternOf(star.expr);
    return pattern && { columns: kept.filter(({ name }) => pattern.test(name)), others: relation.others };
  } catch {
    // DuckDB's regular expressions are not quite JavaScript's.
    return undefined;
  }
}
