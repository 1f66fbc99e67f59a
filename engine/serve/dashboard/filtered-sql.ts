import type { FilteredQuery, LateFilter, ViewPlan } from '../../definition/dashboard/plan.js';
import { namesOf } from '../../definition/lookup.js';
import type { PublishedTable } from '../../lake/store/publication.js';
import { identifier, identifiers, parenthesised } from '../../platform/support/sql.js';
import { conditionSql, type RowFilter } from '../selection.js';

/** The conditions of each filter that has a value, by its name. */
export type Conditions = Map<string, RowFilter[]>;

/** Writes a panel's query with its filters. */
export class FilteredSql {
  constructor(
    private readonly pipeline: string,
    private readonly tableNamed: (name: string) => PublishedTable,
  ) {}

  /** The rows of a table that pass those of the filters whose column it has. */
  table(name: string, filters: RowFilter[]): string {
    const table = this.tableNamed(name);
    const own = filters.filter(({ column }) => namesOf(table.columns).includes(column));
    return `select * from ${identifier(this.pipeline, name)} where ${conditionSql(table, own)}`;
  }

  panel({ sql, reads, parts = { sql, reads, views: [], late: [] } }: ViewPlan, conditions: Conditions): string {
    const columns = reads.flatMap((name) => this.tableNamed(name).columns);
    return this.query(parts, conditions, columns);
  }

  /** A CTE of the same name shadows each table with its filtered rows, so the query needs to know nothing of filters. */
  private query(query: FilteredQuery, conditions: Conditions, columns: PublishedTable['columns']): string {
    const early = new Map([...conditions].filter(([name]) => !query.late.some(({ filter }) => filter === name)));
    const ctes = [
      ...query.reads.map(
        (name) => `${identifier(name)} as not materialized (${this.table(name, [...early.values()].flat())})`,
      ),
      ...query.views.map((view) => `${identifier(view.name)} as (${this.query(view, early, columns)})`),
    ];
    const late = query.late.flatMap((each) => this.condition(each, conditions.get(each.filter) ?? [], columns) ?? []);
    return `${withClause(ctes)} select * from ${parenthesised(query.sql)} q where ${late.join(' and ') || 'true'}`;
  }

  private condition(late: LateFilter, filters: RowFilter[], columns: PublishedTable['columns']): string | undefined {
    if (filters.length === 0) return undefined;
    if ('column' in late) {
      const { column } = late;
      const declared = columns.find(({ name }) => name === filters[0]!.column)!;
      const result = { name: 'q', columns: [{ ...declared, name: column }] };
      return conditionSql(
        result as PublishedTable,
        filters.map((filter) => ({ ...filter, column })),
      );
    }
    // As text, a key with a null equals itself.
    const keyOf = (names: string[]): string => `row(${identifiers(names)})::text`;
    return `${keyOf(Object.values(late.key))} in
      (select ${keyOf(Object.keys(late.key))} from (${this.table(late.table, filters)}) kept)`;
  }
}

export const withClause = (ctes: string[]): string => (ctes.length > 0 ? `with ${ctes.join(', ')}` : '');
