import * as z from 'zod';
import { columnNames, nonEmpty, options } from './options.js';

/** A rule that is tested before publishing. Give one of `expect`, `query`, `notNull`, `unique`, `accepted`, `references` and `rows`. */
export interface TableCheckDefinition {
  /** A SQL condition on each row not yet published. Only false breaks it; null passes. */
  expect?: string;
  /** A query on any of the pipeline's tables, or a `.sql` file with one. Each row that it gives breaks the check. */
  query?: string;
  /** Columns that have a value in every row. */
  notNull?: string[];
  /** Columns whose values no two rows share. Rows with a null in one of them do not count. */
  unique?: string[];
  /** The values that each of these columns may have, besides null. */
  accepted?: Record<string, (string | number | boolean)[]>;
  /** `{ customer_id: 'customers.id' }`: each value but null is in that column of another table. Several columns must match together. */
  references?: Record<string, string>;
  /** The fewest and the most rows that the table may have. */
  rows?: { min?: number; max?: number };
  /** What a breach means, for the run's message. */
  message?: string;
  /**
   * `fail` stops the run and leaves the published tables as they were.
   * @default 'fail'
   */
  otherwise?: 'warn' | 'fail';
}

/** What a `references` check points at. */
export interface Reference {
  table: string;
  /** For each checked column, that table's. */
  columns: Record<string, string>;
}

export interface CheckPlan {
  name: string;
  table: string;
  /** `shown` are the columns that an example of a breach has beside the key. */
  rule: { expect: string; shown?: string[] } | { query: string; references?: Reference };
  /** The tables that it reads. */
  inputs: string[];
  /** As for a table. The check is then made on every run, on all rows. */
  outsideRead?: string;
  message?: string;
  otherwise: 'warn' | 'fail';
}

const hasEntries = (record: object): boolean => Object.keys(record).length > 0;
const rowCount = z.int().min(0).optional();

const rules = {
  expect: nonEmpty.optional(),
  query: nonEmpty.optional(),
  notNull: columnNames.optional(),
  unique: columnNames.optional(),
  accepted: z
    .record(z.string(), z.array(z.union([z.string(), z.number(), z.boolean()])).min(1))
    .refine(hasEntries, 'name a column')
    .optional(),
  references: z
    .record(z.string(), z.string().regex(/^.+\..+$/, "must be a table and its column, such as 'customers.id'"))
    .refine(hasEntries, 'name a column')
    .optional(),
  rows: options({ min: rowCount, max: rowCount }).refine(hasEntries, 'give min, max or both').optional(),
};

export const tableCheckOptions = options({
  ...rules,
  message: nonEmpty.optional(),
  otherwise: z
    .enum(['warn', 'fail'], 'must be warn or fail; a check that quarantines belongs on a source')
    .default('fail'),
}).refine(
  (check) => Object.entries(check).filter(([name, value]) => name in rules && value !== undefined).length === 1,
  `give exactly one of ${Object.keys(rules).join(', ')}`,
);

export type CheckedCheck = z.output<typeof tableCheckOptions>;
