import type { FilterPlan } from '../../definition/dashboard/plan.js';
import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import type { Database, Queryable } from '../../platform/postgres/database.js';
import { withPublication } from '../reading.js';
import type { RowFilter } from '../selection.js';
import { isCalendarDate } from '../../platform/support/dates.js';
import { UsageError } from '../../platform/support/errors.js';
import { identifier } from '../../platform/support/sql.js';
import { suggestion } from '../../platform/support/text.js';

const MAX_CHOICES = 1000;

/** By filter: the chosen values, or one range such as `2024-01-01..2024-01-31`. An empty list keeps all rows. */
export type Chosen = Record<string, string[]>;

/** By `table.column`: the values to choose from, or for dates the first and the last day. */
export type Offers = Record<string, string[]>;

async function offered(transaction: Queryable, table: string, column: string, isRange: boolean): Promise<string[]> {
  const name = identifier(column);
  const rows = await transaction.query<{ value: string | null }>(
    isRange
      ? `select unnest(array[min(${name})::date::text, max(${name})::date::text]) as value from ${table}`
      : `select v::text as value from (select distinct ${name} as v from ${table} order by 1 limit ${MAX_CHOICES}) d order by v`,
  );
  return rows.flatMap(({ value }) => value ?? []);
}

/** What the filters and forms of a dashboard offer. A table or column that is not published yet offers nothing. */
export function readOffers(database: Database, { name: pipeline, dashboard }: Plan): Promise<Offers> {
  const wanted = [
    ...dashboard.filters.map(({ from, field, kind }) => ({ from, column: field.name, isRange: kind === 'dates' })),
    ...dashboard.panels
      .flatMap(({ form }) => form?.inputs ?? [])
      .flatMap(({ field, choices }) =>
        typeof choices === 'string' ? { from: choices, column: field.name, isRange: false } : [],
      ),
  ];
  return withPublication(database, pipeline, async (transaction, { tables }) => {
    const offers: Offers = {};
    for (const { from, column, isRange } of wanted) {
      if (tables.some(({ name, columns }) => name === from && namesOf(columns).includes(column)))
        offers[offerKey(from, column, isRange)] = await offered(
          transaction,
          identifier(pipeline, from),
          column,
          isRange,
        );
    }
    return offers;
  });
}

export const offerKey = (table: string, column: string, isRange = false): string =>
  `${table}.${column}${isRange ? ' range' : ''}`;

export const offersOf = ({ from, field, kind }: FilterPlan, offers: Offers): string[] =>
  offers[offerKey(from, field.name, kind === 'dates')] ?? [];

export const defaultOf = (filter: FilterPlan, offers: Offers): string[] =>
  filter.default.filter((value) => offersOf(filter, offers).includes(value));

/** The value of every filter: what was given, or else its default. */
export function settleFilters(filters: FilterPlan[], given: Chosen, offers: Offers): Chosen {
  const unknown = Object.keys(given).find((name) => !namesOf(filters).includes(name));
  if (unknown !== undefined)
    throw new UsageError(`There is no filter ${unknown}. ${suggestion(unknown, namesOf(filters))}`);
  return Object.fromEntries(
    filters.map((filter) => [
      filter.name,
      Object.hasOwn(given, filter.name) ? given[filter.name]!.filter(Boolean).sort() : defaultOf(filter, offers),
    ]),
  );
}

export function rowFiltersOf({ name, kind, field: { name: column } }: FilterPlan, values: string[]): RowFilter[] {
  if (kind === 'choice') return values.map((value) => ({ column, operator: 'eq', value }));
  return values.flatMap((range): RowFilter[] => {
    const days = range.split('..');
    if (days.length !== 2 || !days.every((day) => day === '' || isCalendarDate(day)))
      throw new UsageError(`The filter ${name} takes a range such as 2024-01-01..2024-01-31. Either end may be empty.`);
    const [first, last] = days;
    return [
      ...(first ? [{ column, operator: 'gte' as const, value: first }] : []),
      ...(last ? [{ column, operator: 'lte' as const, value: last }] : []),
    ];
  });
}
