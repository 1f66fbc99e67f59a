/** A value in a test's row. Dates and times are text, as in `2024-01-31` and `2024-01-31 08:15`. */
export type TestValue = string | number | boolean | null | TestValue[] | { [name: string]: TestValue };

/** Values by column. A column that is left out is null. */
export type TestRow = Record<string, TestValue>;

/** Given rows and expected rows for one table. It runs in memory, with no services. */
export interface TableTestDefinition {
  table: string;
  /**
   * Rows by source or table, anywhere upstream. A table that is not given is computed from its own inputs, a source that
   * is not given is empty, and scores that are not given are null.
   */
  given: Record<string, TestRow[]>;
  /** All of the table's rows, in any order. Only the columns named are compared, and fractions to a millionth. */
  expect: TestRow[];
}

/** Declares tests, each named for what it protects. Export the result as the default of `pipelines/<name>/tests.ts`. */
export function defineTests(tests: Record<string, TableTestDefinition>): Record<string, TableTestDefinition> {
  return tests;
}
