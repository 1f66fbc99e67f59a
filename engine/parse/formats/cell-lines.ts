/**
 * A row is identified in its batch by one number, its line. Unpivoting makes many rows of one line, so their numbers
 * hold the column as well, above any real line: 100,000,050,012 is line 5, column 12. They keep the file's order, and
 * stay below the 2^40 lines that a batch may have.
 */
const FIRST_CELL = 100_000_000_000;
const CELLS_IN_LINE = 10_000;

/** `column` counts from 1. With 0, the number stands for the whole line. */
export function cellLineSql(line: string, column: string): string {
  return `${FIRST_CELL} + ${line} * ${CELLS_IN_LINE} + ${column}`;
}

/** The place in the file that a row's number stands for. `column` is 0 for a whole line. */
export function placeOfLine(number: number): { line: number; column: number } {
  if (number < FIRST_CELL) return { line: number, column: 0 };
  return { line: Math.floor((number - FIRST_CELL) / CELLS_IN_LINE), column: number % CELLS_IN_LINE };
}

/** SQL for the line of the file that a row's number stands for. */
export function physicalLineSql(number: string): string {
  return `if(${number} < ${FIRST_CELL}, ${number}, (${number} - ${FIRST_CELL}) // ${CELLS_IN_LINE})`;
}
