import type { ColumnDefinition, ColumnType } from './source.js';

export type ColumnDefinitions = Record<string, ColumnType | ColumnDefinition>;

/** What TypeScript code may give for each type of column. Text is read as it would be from a file. */
interface GivenValues {
  /** An object or array is stored as JSON. */
  text: string | object;
  integer: number | bigint;
  number: number;
  decimal: string | number | bigint;
  boolean: boolean;
  date: string | Date;
  timestamp: string | Date;
  time: string;
  duration: string;
}

type TypeOf<Column> = Column extends ColumnType ? Column : Column extends ColumnDefinition ? Column['type'] : never;

/** A row with the declared columns. One that is left out is null. */
export type RowOf<Columns extends ColumnDefinitions> = string extends keyof Columns
  ? object
  : { -readonly [Name in keyof Columns]?: GivenValues[TypeOf<Columns[Name]>] | null };
