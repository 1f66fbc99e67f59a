import * as z from 'zod';

export interface ExtractContext<Cursor> {
  /** The last one yielded with rows that are safe. Undefined at first, with `--again`, and at the start of each snapshot. */
  cursor: Cursor | undefined;
  /** The run's logical date, as in 2024-01-31. */
  date: string;
}

/** A row, some rows, or some rows with the cursor from which to go on after them. A cursor is any JSON value. */
export type Extracted<Row, Cursor> = Row | Row[] | { rows: Row[]; cursor?: Cursor };

export interface ExtractDefinition<Row = object, Cursor = unknown> {
  /**
   * Fetches the source's rows. It runs in a process of its own, and what it prints goes to the run's log.
   * @example
   * async *extract({ cursor = 0 }) {
   *   const rows = await eventsAfter(cursor);
   *   yield { rows, cursor: rows.at(-1)?.id ?? cursor };
   * }
   */
  extract?(context: ExtractContext<Cursor>): AsyncIterable<Extracted<Row, Cursor>>;
}

export const extractOptions = z.custom<ExtractDefinition['extract']>(
  (value) => typeof value === 'function',
  'give an async generator, as in async *extract({ cursor }) { ... }',
);
