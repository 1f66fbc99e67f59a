import { namesOf } from '../definition/lookup.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import type { PublishedTable } from '../lake/store/publication.js';
import { groupBy } from '../platform/support/collections.js';
import { isCalendarDate } from '../platform/support/dates.js';
import { UsageError } from '../platform/support/errors.js';
import { identifier } from '../platform/support/sql.js';
import { suggestion } from '../platform/support/text.js';

const COMPARISONS = { eq: '=', ne: 'is distinct from', lt: '<', lte: '<=', gt: '>', gte: '>=' };
const OPERATORS = [...Object.keys(COMPARISONS), 'contains', 'blank', 'filled'];

export interface RowFilter {
  column: string;
  operator: keyof typeof COMPARISONS | 'contains' | 'blank' | 'filled';
  value: string;
}

/** Which rows of a published table to read, and in which order. */
export interface Selection {
  filters: RowFilter[];
  /** A column, with a leading `-` for largest first. The key breaks ties. */
  sort?: string;
}

type Quote = (value: string) => string;

export interface OrderTerm {
  column: string;
  isDescending: boolean;
  isNullable: boolean;
}

/** Reads `column:operator:value`. */
export function parseFilter(text: string): RowFilter {
  const [, column, operator, value] = new RegExp(`^(.+?):(${OPERATORS.join('|')})(?::(.*))?$`, 's').exec(text) ?? [];
  if (!column || (value === undefined) !== (operator === 'blank' || operator === 'filled')) {
    throw new UsageError(
      `The filter "${text}" cannot be read. Write column:operator:value, as in state:eq:OH. ` +
        `The operators are ${OPERATORS.join(', ')}; the last two take no value.`,
    );
  }
  return { column, operator: operator as RowFilter['operator'], value: value ?? '' };
}

export const formatFilter = ({ column, operator, value }: RowFilter): string => `${column}:${operator}:${value}`;

function columnSql(table: PublishedTable, name: string): string {
  const names = namesOf(table.columns);
  if (!names.includes(name)) throw new UsageError(`${table.name} has no column ${name}. ${suggestion(name, names)}`);
  return identifier(name);
}

/** A day stands for all its moments. Comparisons with midnight, unlike a cast to date, can use an index. */
function dayComparison(name: string, operator: keyof typeof COMPARISONS, day: string): string {
  const [start, next] = [postgresLiteral(day), `date ${postgresLiteral(day)} + 1`];
  const within = `(${name} >= ${start} and ${name} < ${next})`;
  return {
    eq: within,
    ne: `${within} is not true`,
    lt: `${name} < ${start}`,
    lte: `${name} < ${next}`,
    gt: `${name} >= ${next}`,
    gte: `${name} >= ${start}`,
  }[operator];
}

function filterSql(table: PublishedTable, { column, operator, value }: RowFilter, quote: Quote): string {
  const name = columnSql(table, column);
  if (operator === 'blank') return `${name} is null`;
  if (operator === 'filled') return `${name} is not null`;
  const { type } = table.columns.find((each) => each.name === column)!;
  if (operator === 'contains') {
    // DuckDB prints a whole double as 22.0, and Postgres as 22.
    const text = /^(DOUBLE|FLOAT)$/.test(type) ? `regexp_replace(${name}::text, '[.]0$', '')` : `${name}::text`;
    return `${text} ilike ${quote(`%${value.replace(/[!%_]/g, '!$&')}%`)} escape '!'`;
  }
  return /^TIMESTAMP[\w ]*$/.test(type) && isCalendarDate(value.trim())
    ? dayComparison(name, operator, value.trim())
    : `${name} ${COMPARISONS[operator]} ${quote(value)}`;
}

/** All filters must hold, except that several `eq` on one column mean any of those values. With its `quote`, DuckDB runs it too. */
export function conditionSql(table: PublishedTable, filters: RowFilter[], quote: Quote = postgresLiteral): string {
  const groups = groupBy(filters, (filter) =>
    filter.operator === 'eq' ? `${filter.column}:eq` : formatFilter(filter),
  );
  const conditions = [...groups.values()].map(
    (alike) => `(${alike.map((filter) => filterSql(table, filter, quote)).join(' or ')})`,
  );
  return conditions.join(' and ') || 'true';
}

/** The key follows the sort's direction, so that one index can serve both. Without a key, a row's place in Postgres breaks ties. */
export function orderOf(table: PublishedTable, sort?: string): OrderTerm[] {
  const isDescending = sort?.startsWith('-') ?? false;
  const first = sort === undefined ? [] : [sort.replace(/^-/, '')];
  for (const column of first) columnSql(table, column);
  const key = table.key.length > 0 ? table.key : ['ctid'];
  return [...new Set([...first, ...key])].map((column) => ({
    column,
    isDescending,
    isNullable: table.keyHasBlanks || !key.includes(column),
  }));
}

/**
 * Nulls come last in both directions, unless the whole order is reversed. Terms are qualified, so that an output column of
 * the same name is never meant.
 */
export function orderSql(order: OrderTerm[], relation: string, isReversed = false): string {
  const direction = ({ isDescending, isNullable }: OrderTerm): string =>
    (isDescending === isReversed ? '' : ' desc') + (isNullable ? ` nulls ${isReversed ? 'first' : 'last'}` : '');
  return order.map((term) => identifier(relation, term.column) + direction(term)).join(', ');
}
