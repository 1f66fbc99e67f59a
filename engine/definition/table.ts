import type { ColumnDefinition, ColumnType, ReadDefinition } from './source.js';

/** A column with its DuckDB type. */
export interface Column {
  name: string;
  type: string;
}

/**
 * Recomputes only the groups that a change touches. Every input that has these columns is narrowed to those groups;
 * a change to any other input rebuilds the table.
 */
export interface ScopedIncrement {
  /** Columns of the key. No row's result may depend on a row outside its group. */
  by: string[];
  /** Lets a row's result depend on nearby days of its group as well, as a rolling sum does. */
  window?: DayWindow;
}

/** How far from a row's own day the query looks. */
export interface DayWindow {
  /** A date column among `by`. */
  column: string;
  /** @default 0 */
  daysBefore?: number;
  /** @default 0 */
  daysAfter?: number;
}

/** Keeps sums up to date from the rows that came and went. Every column outside the key must be a sum or a count. */
export interface AdditiveIncrement {
  /** The large input. A change to any other input rebuilds the table. */
  sumsOver: string;
  /** The `count(*)` column. A group is dropped when it reaches zero. */
  count: string;
}

/** A rule that is tested before publishing. Give `expect` or `query`. */
export interface TableCheckDefinition {
  /** A SQL condition on each row not yet published. Only false breaks it; null passes. */
  expect?: string;
  /** A query on any of the pipeline's tables, or a `.sql` file with one. Each row that it gives breaks the check. */
  query?: string;
  /** What a breach means, for the run's message. */
  message?: string;
  /**
   * `fail` stops the run and leaves the published tables as they were.
   * @default 'fail'
   */
  otherwise?: 'warn' | 'fail';
}

/**
 * A table is one query, and its inputs are read from that query. A table that reads a source is silver: it turns each
 * source row into one row, keeps the source's key and `situation_date`, and is upserted by that key.
 */
export interface TableDefinition {
  /** @default the query's first comment */
  description?: string;
  /**
   * A `.sql` query, or a small `.csv` reference table, relative to the pipeline's folder.
   * @default the table's name with `.sql`
   */
  file?: string;
  /** For a reference table: some or all of its columns, declared as a source's are. @default inferred from their values */
  columns?: Record<string, ColumnType | ColumnDefinition>;
  /** For a reference table. @default decided from the file */
  read?: ReadDefinition;
  /** The columns that identify a row. Needed to publish, to be incremental and to feed a model. */
  key?: string[];
  /** @default rebuilt whole when an input changes */
  incremental?: ScopedIncrement | AdditiveIncrement;
  /**
   * Copies the table to Postgres, in the schema named after the pipeline.
   * @default false
   */
  publish?: boolean;
  checks?: Record<string, TableCheckDefinition>;
}

/** A compiled table. `Settings` is what its materialization keeps for itself. */
export interface TablePlan<Settings = unknown> {
  name: string;
  description?: string;
  /** The file that defines it, relative to the pipeline's folder. */
  file: string;
  /** The name of its materialization. */
  kind: string;
  settings: Settings;
  /** The source that it reads directly, if any. */
  source?: string;
  /** The model whose live version it applies, if any. */
  model?: string;
  /** The tables that it reads. */
  inputs: string[];
  columns: Column[];
  key: string[];
  /** Whether added and removed rows are logged, so that later tables and Postgres can take only those. */
  hasChangeLog: boolean;
  publish: boolean;
  /** What had to be guessed to compile it. A run that builds the table repeats them. */
  warnings?: string[];
  /** Changes when the table, or anything that it reads, is defined differently. */
  fingerprint: string;
}

export interface CheckPlan {
  name: string;
  table: string;
  rule: { expect: string } | { query: string };
  /** The tables that it reads. */
  inputs: string[];
  message?: string;
  otherwise: 'warn' | 'fail';
}
