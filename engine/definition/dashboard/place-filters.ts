import type { QueryNode } from '../../platform/duckdb/syntax-tree.js';
import { namesOf } from '../lookup.js';
import type { Column, TablePlan } from '../table.js';
import { Derivations, isCopy, isMadeFrom } from './derivations.js';
import { findSummary, LookBacks } from './look-backs.js';
import type { FilteredQuery, FilterPlan, LateFilter } from './plan.js';

/** The query of a panel or a view, with what it names. */
export interface BoundQuery {
  sql: string;
  tree: QueryNode;
  columns: Column[];
  tables: TablePlan[];
  views: Map<string, BoundQuery>;
}

/** A query after all the views that it reads, at any distance. */
export const withViews = (query: BoundQuery): BoundQuery[] => [...[...query.views.values()].flatMap(withViews), query];

export const tablesOf = (query: BoundQuery): TablePlan[] => [
  ...new Set(withViews(query).flatMap(({ tables }) => tables)),
];

/** The column of the result that holds a table's column unchanged. */
function outputOf({ tree, columns }: BoundQuery, derivations: Derivations, column: string): string | undefined {
  const [along, copies] = [derivations.madeFrom(column), derivations.copiesOf(column)];
  const changed = derivations.namesWhere((made) => isMadeFrom(made, along) && !isCopy(made, copies));
  const isOther = (name: string): boolean =>
    tree.select_list?.some((item) => item.alias === name && !isCopy(item, copies)) ?? false;
  const kept = namesOf(columns).filter(
    (name) => copies.has(name.toLowerCase()) && !changed.includes(name.toLowerCase()) && !isOther(name),
  );
  return kept.find((name) => name === column) ?? (kept.length === 1 ? kept[0] : undefined);
}

function lateFilter(
  query: BoundQuery,
  lookBacks: LookBacks,
  { name, field }: FilterPlan,
  refuse: (problem: string) => Error,
): LateFilter | undefined {
  const { derivations } = lookBacks;
  for (const table of tablesOf(query)) {
    const column = table.columns.find((each) => each.name === field.name);
    const found = column && lookBacks.find(table, column);
    if (!found) continue;
    const refusal = (reason: string, advice: string): Error =>
      refuse(
        `has ${found.what}, which needs rows that the filter ${name} takes away. The filter cannot apply afterwards ` +
          `either, since ${reason}. ${advice}, or give the panel ignores: ['${name}'].`,
      );
    const move = `Compute the look-back alone in one of the dashboard's views, with ${field.name} among its columns`;
    const summary = findSummary(query.tree, derivations, field.name);
    if (summary) throw refusal(`the query also has ${summary}`, move);
    const output = outputOf(query, derivations, field.name);
    if (output) return { filter: name, column: output };
    const key = table.key.map((each) => [each, outputOf(query, derivations, each)]);
    if (key.length > 0 && key.every(([, kept]) => kept))
      return { filter: name, table: table.name, key: Object.fromEntries(key) as Record<string, string> };
    const share = `If the rows that it compares share their ${field.name}, add that to its PARTITION BY or join. ${move}`;
    throw refusal(`the result lacks ${field.name}`, field.type === 'date' || field.type === 'timestamp' ? move : share);
  }
  return undefined;
}

/**
 * A filter narrows a query's tables, unless the query looks from one row to others that the filter would take away. Then
 * it narrows the result.
 */
export function placeFilters(
  query: BoundQuery,
  filters: FilterPlan[],
  errorOf: (message: string) => Error,
  subject = 'the query',
): FilteredQuery {
  const lookBacks = new LookBacks(query.tree, new Derivations(withViews(query).map(({ tree }) => tree)));
  const late = filters.flatMap(
    (filter) => lateFilter(query, lookBacks, filter, (text) => errorOf(`${subject} ${text}`)) ?? [],
  );
  const early = filters.filter(({ name }) => !late.some(({ filter }) => filter === name));
  const views = [...query.views].map(([name, view]) => ({
    name,
    ...placeFilters(view, early, errorOf, `the view ${name}`),
  }));
  return { sql: query.sql, reads: namesOf(query.tables), views, late };
}

export const hasLateFilter = ({ late, views }: FilteredQuery): boolean => late.length > 0 || views.some(hasLateFilter);
