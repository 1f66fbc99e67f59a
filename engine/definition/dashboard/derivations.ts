// Follows columns through a query by their names alone. Two columns of one name count as one, which errs towards a link.
import { findAll, type Expression, type TreeNode } from '../../platform/duckdb/syntax-tree.js';

/** The parts of an expression that choose or order rows, and give it no value. */
const CHOOSING = ['partitions', 'orders', 'order_bys', 'filter', 'filter_expr', 'when_expr'];

export const isRank = ({ type }: TreeNode): boolean =>
  /^WINDOW_(ROW_NUMBER|RANK|RANK_DENSE|PERCENT_RANK|CUME_DIST|NTILE)$/.test(type ?? '');

export const nameOf = ({ column_names: names }: TreeNode): string => names?.at(-1)?.toLowerCase() ?? '';

/** The references to columns from which a value is made. */
export function referencesOf(value: unknown): TreeNode[] {
  if (typeof value !== 'object' || value === null) return [];
  const node: TreeNode = value;
  if (node.class === 'COLUMN_REF') return [node];
  if (node.function_name === 'count') return [];
  if (isRank(node)) return referencesOf(node.orders?.[0]);
  if (node.class === 'SUBQUERY') return referencesOf([node.child, node.subquery!.node.select_list]);
  return Object.entries(node).flatMap(([key, child]) => (CHOOSING.includes(key) ? [] : referencesOf(child)));
}

export const isMadeFrom = (value: unknown, names: Set<string>): boolean =>
  referencesOf(value).some((reference) => names.has(nameOf(reference)));

/** The column that an expression repeats, if it does. Filters take whole days, so a moment's date will do. */
export const repeatedBy = (expression: Expression): string =>
  nameOf(expression.cast_type?.id === 'DATE' ? expression.child! : expression);

/** Whether an expression has the values of one of these columns. So has a calendar between its first and last day. */
export const isCopy = (expression: Expression, names: Set<string>): boolean =>
  names.has(repeatedBy(expression)) ||
  (expression.function_name === 'generate_series' && isMadeFrom(expression, names));

/** The names that some queries give to expressions. */
export class Derivations {
  private readonly named: { name: string; expression: Expression }[] = [];

  constructor(trees: unknown) {
    const add = (name: string | undefined, expression: Expression | undefined): void => {
      if (name && expression) this.named.push({ name: name.toLowerCase(), expression });
    };
    for (const node of findAll(trees, () => true)) {
      if (node.class) add(node.alias, node as Expression);
      if (node.function) add(node.column_name_alias?.[0] ?? node.alias, node.function);
      node.column_name_alias?.forEach((name, index) => add(name, node.subquery?.node.select_list?.[index]));
      for (const { value } of node.cte_map?.map ?? [])
        value.aliases.forEach((name, index) => add(name, value.query.node.select_list?.[index]));
    }
  }

  /** The names whose expression passes a test. */
  namesWhere(test: (expression: Expression) => boolean): string[] {
    return this.named.filter(({ expression }) => test(expression)).map(({ name }) => name);
  }

  /** These columns, and all that are made from them. */
  madeFrom(...names: string[]): Set<string> {
    return this.spread(names, isMadeFrom);
  }

  /** A column, and its other names. */
  copiesOf(name: string): Set<string> {
    return this.spread([name], isCopy);
  }

  private spread(names: string[], follows: (expression: Expression, found: Set<string>) => boolean): Set<string> {
    const found = new Set(names.map((name) => name.toLowerCase()));
    for (let size = 0; size < found.size;) {
      size = found.size;
      for (const name of this.namesWhere((expression) => follows(expression, found))) found.add(name);
    }
    return found;
  }
}
