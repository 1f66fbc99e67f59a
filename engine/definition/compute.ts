import * as z from 'zod';
import { byName, nonEmpty, options, shorthand } from './options.js';
import type { RowOf } from './row-types.js';
import { COLUMN_TYPES, EPOCHS, type ColumnDefinition, type ColumnPlan, type ColumnType } from './source.js';

export type ComputedColumns = Record<string, ColumnType | Pick<ColumnDefinition, 'type' | 'scale' | 'epoch'>>;

/** For one row: its new columns, null to leave them all null, or an `Error` to put the row in quarantine. */
export type Computed<Columns extends ComputedColumns> = RowOf<Columns> | Error | null;

/**
 * Adds columns to the rows of a table's query by calling a function, once for each new or changed row.
 * @example compute: { columns: { lat: 'number' }, run: (rows) => Promise.all(rows.map(geocode)) }
 */
export interface ComputeDefinition<Columns extends ComputedColumns = ComputedColumns, Row = object> {
  columns: Columns;
  /** Gives one result for each row, in their order. After a crash it may be called again for the same rows. */
  run(rows: Row[]): Computed<Columns>[] | Promise<Computed<Columns>[]>;
  /** Rows in one call. @default 100 */
  batchSize?: number;
  /** Calls at a time, each in a process of its own. @default 4 */
  concurrency?: number;
  /** How often a call that fails is repeated. @default 2 */
  retries?: number;
  /** For one call. @default 300 */
  timeoutSeconds?: number;
  /**
   * If a greater share of the new rows (0 to 1) fails, so does the run. One failing row never fails it.
   * @default 0.25
   */
  maxRejectedShare?: number;
  /**
   * With it, results are kept through edits to the code, until this changes.
   * @default all rows are computed again when `run` or the code around it changes
   */
  version?: string | number;
}

const column = options({
  type: z.enum(COLUMN_TYPES),
  scale: z.int().min(0).max(18).optional(),
  epoch: z.enum(EPOCHS).optional(),
}).refine(({ scale, type }) => scale === undefined || type === 'decimal', 'scale is for decimals only');

export const computeOptions = options({
  columns: byName(z.preprocess(shorthand('type'), column)).refine(
    (columns) => Object.keys(columns).length > 0,
    'declare the columns that run gives',
  ),
  run: z.custom<ComputeDefinition['run']>(
    (value) => typeof value === 'function',
    'give a function of an array of rows',
  ),
  batchSize: z.int().min(1).max(10_000).default(100),
  concurrency: z.int().min(1).max(32).default(4),
  retries: z.int().min(0).max(20).default(2),
  timeoutSeconds: z.number().positive().max(86_400).default(300),
  maxRejectedShare: z.number().min(0).max(1).default(0.25),
  version: z.union([nonEmpty, z.number()]).optional(),
});

export interface ComputePlan extends Omit<z.output<typeof computeOptions>, 'columns' | 'run' | 'version'> {
  columns: ColumnPlan[];
  /** Changes when kept results no longer count. */
  version: string;
}
