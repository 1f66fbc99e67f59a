import { identifier, parenthesised } from '../platform/support/sql.js';
import type { Query } from './query.js';
import type { TablePlan } from './table.js';

/**
 * Puts the queries of the views among `inputs` into the query that reads them, and gives the stored tables that it then
 * reads. They go around it as CTEs, where its own CTEs cannot hide a table from them.
 */
export function inlineViews(
  query: Query,
  inputs: TablePlan[],
  tableNamed: (name: string) => TablePlan,
): { query: Query; inputs: TablePlan[] } {
  const views = inputs.filter(({ viewSql }) => viewSql);
  if (views.length === 0) return { query, inputs };
  const ctes = views.map(({ name, viewSql }) => `${identifier(name)} as not materialized ${parenthesised(viewSql!)}`);
  const stored = new Set(inputs.flatMap((input) => (input.viewSql ? input.inputs : input.name)));
  return {
    query: {
      ...query,
      sql: `with ${ctes.join(', ')} from ${parenthesised(query.sql)}`,
      canonical: [query.canonical, ...views.map(({ fingerprint }) => fingerprint)].join(' '),
      reads: query.reads.filter((read) => !views.some(({ name }) => name === read)),
      outsideRead: query.outsideRead ?? views.find(({ outsideRead }) => outsideRead)?.outsideRead,
    },
    inputs: [...stored].map(tableNamed),
  };
}
