import * as z from 'zod';
import { nonEmpty, options, shorthand } from './options.js';
import { COLUMN_TYPES, type ColumnDefinition, type ColumnType } from './source.js';

/**
 * Makes a table from the pandas frame that a Python function returns. It runs when an input or its code has changed.
 * @example python: { file: 'forecast.py', reads: ['sales'], columns: { day: 'date', expected: 'number' } }
 */
export interface PythonDefinition {
  /** Relative to the pipeline's folder. Its `build` gets a frame for each of `reads`, by name, and returns one. */
  file: string;
  /** Sources, tables and views, or `pipeline.table` for another pipeline's, whose argument is `pipeline__table`. */
  reads: string[];
  /** All the columns of the result. A value that its type cannot hold exactly fails the run. */
  columns: Record<string, ColumnType | Pick<ColumnDefinition, 'type' | 'scale'>>;
  /** The time limit for one run of the function, in seconds. @default 3600 */
  timeoutSeconds?: number;
  /**
   * Says that the file is a dbt model: its `model(dbt, session)` is called in place of `build`, with DuckDB relations.
   * @default none
   */
  dbt?: DbtModelDefinition;
}

export interface DbtModelDefinition {
  /** Which of `reads` the arguments of `dbt.ref` or `dbt.source`, joined by dots, stand for. @default that of the same name */
  names?: Record<string, string>;
  /** What `dbt.config.get` gives. @default none */
  config?: Record<string, unknown>;
  /** What `dbt.config.meta_get` gives. @default none */
  meta?: Record<string, unknown>;
}

const column = options({ type: z.enum(COLUMN_TYPES), scale: z.int().min(0).max(18).optional() }).refine(
  ({ scale, type }) => scale === undefined || type === 'decimal',
  'scale is for decimals only',
);

const values = z.record(z.string(), z.json()).default({});

export const pythonOptions = options({
  file: nonEmpty,
  reads: z.array(nonEmpty).refine((names) => new Set(names).size === names.length, 'name each table once'),
  columns: z
    .record(nonEmpty, z.preprocess(shorthand('type'), column))
    .refine((columns) => Object.keys(columns).length > 0, 'declare the columns of the frame that it returns'),
  timeoutSeconds: z.number().positive().max(86_400).default(3600),
  dbt: options({ names: z.record(nonEmpty, nonEmpty).default({}), config: values, meta: values }).optional(),
});
