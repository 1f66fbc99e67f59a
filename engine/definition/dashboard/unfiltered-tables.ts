import { findAll, type FromItem, type TreeNode } from '../../platform/duckdb/syntax-tree.js';
import { namesOf } from '../lookup.js';
import { tableNameOf } from '../query.js';
import type { TablePlan } from '../table.js';
import { nameOf } from './derivations.js';
import { tablesOf, withViews, type BoundQuery } from './place-filters.js';
import { fieldOf } from './plan.js';

const isTable = ({ type }: TreeNode): boolean => type === 'BASE_TABLE';

/** Each table of a FROM clause, with what it is joined to in such a way that it keeps only the rows that match. */
function partnersIn(item: FromItem, partners: unknown[]): { name: string; partners: unknown[] }[] {
  if (item.type === 'BASE_TABLE') return [{ name: tableNameOf(item as TreeNode), partners }];
  const { left, right, join_type: type, ref_type: kind } = item;
  if (!left || !right) return [];
  const matches = (...types: string[]): boolean => kind !== 'CROSS' && ['INNER', ...types].includes(type!);
  return [
    ...partnersIn(left, matches('RIGHT') ? [...partners, right] : partners),
    ...partnersIn(right, matches('LEFT') ? [...partners, left] : partners),
  ];
}

/**
 * The tables whose figures a query shows whatever a filter on `column` says. A table without that column still follows
 * the filter if it is joined to one that has it, and either holds that one's key or gives no number of its own.
 */
export function unfilteredTables(query: BoundQuery, column: string): string[] {
  const queries = withViews(query);
  const trees = queries.map(({ tree }) => tree);
  const tables = tablesOf(query);
  const filtered = tables.filter(({ columns }) => namesOf(columns).includes(column));
  const named = new Map<string, unknown>([
    ...queries.flatMap(({ views }) => [...views].map(([name, { tree }]) => [name, tree] as const)),
    ...findAll(trees, ({ cte_map: ctes }) => Boolean(ctes)).flatMap(({ cte_map: ctes }) =>
      ctes!.map.map(({ key, value }) => [key.toLowerCase(), value] as const),
    ),
  ]);
  const namesIn = (tree: unknown, found = new Set<string>()): Set<string> => {
    for (const name of findAll(tree, isTable).map(tableNameOf))
      if (!found.has(name)) namesIn(named.get(name), found.add(name));
    return found;
  };

  const used = new Set(findAll(trees, (node) => node.class === 'COLUMN_REF').map(nameOf));
  const selectsAll = trees.some(({ select_list: list }) => list?.some((item) => item.class === 'STAR'));
  const givesNumbers = ({ columns, key }: TablePlan): boolean =>
    columns.some(
      (each) =>
        fieldOf(each).type === 'number' &&
        !key.includes(each.name) &&
        (selectsAll || used.has(each.name.toLowerCase())),
    );
  const follows = (table: TablePlan, partners: unknown[]): boolean =>
    filtered.some(
      ({ name, key }) =>
        namesIn(partners).has(name) &&
        (!givesNumbers(table) || (key.length > 0 && key.every((each) => namesOf(table.columns).includes(each)))),
    );

  // A subquery in a WHERE clause only chooses rows.
  const selects = findAll(trees, (node) => Boolean(node.from_table));
  const choosing = new Set(selects.flatMap(({ where_clause: where }) => findAll(where, () => true)));
  const places = selects
    .filter((select) => !choosing.has(select))
    .flatMap(({ from_table: from, where_clause: where }) =>
      partnersIn(
        from!,
        findAll(where, ({ subquery_type: type }) => type === 'ANY' || type === 'EXISTS'),
      ),
    );
  const isLoose = (table: TablePlan): boolean =>
    places.some(({ name, partners }) => name === table.name && !follows(table, partners));
  return namesOf(tables.filter((table) => !filtered.includes(table) && isLoose(table)));
}
