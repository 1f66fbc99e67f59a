/** `integer` is a 64-bit whole number, `number` a double, and `timestamp` has no time zone. */
export type ColumnType = 'text' | 'integer' | 'number' | 'boolean' | 'date' | 'timestamp';

export type DateOrder = 'day-first' | 'month-first';

export interface ColumnDefinition {
  type: ColumnType;
  /**
   * A file must have this column, and a row without a readable value goes to quarantine.
   * @default false
   */
  required?: boolean;
  /** Other headers that mean this column. Case, spaces and punctuation never matter. */
  aliases?: string[];
  /** The least and greatest possible number. A value outside counts as unreadable. */
  range?: [min: number, max: number];
  /** For a code such as a ZIP code: digits shorter than this get back the leading zeros that a spreadsheet took. */
  padTo?: number;
  /**
   * The words that mean "no value", besides a blank. Give `[]` where `NA` is real text.
   * @default ['NA', 'N/A', '#N/A', 'NULL', 'null', 'NaN', 'nan']
   */
  missing?: string[];
  /**
   * What an offset or `Z` after a time does: `drop` keeps the wall-clock time, `utc` converts to UTC.
   * @default 'drop'
   */
  offset?: 'drop' | 'utc';
}

/** A rule for incoming rows. A row that breaks it goes to quarantine. */
export interface SourceCheckDefinition {
  /** A SQL condition on the source's typed columns. Only false breaks it; null passes. */
  expect: string;
  /** The reason shown in quarantine. @default the check's name and condition */
  message?: string;
  otherwise?: 'quarantine';
}

export interface SourceDefinition {
  description?: string;
  /** In the order that a file without a header has them. A bare type stands for `{ type }`. */
  columns: Record<string, ColumnType | ColumnDefinition>;
  /** The columns that identify a row. Of two rows with one key the later wins; blanks are equal. */
  key: string[];
  /**
   * Whether a file may lack its header row.
   * @default 'required'
   */
  header?: 'required' | 'optional';
  /** How to read 01/02/2024 when nothing in the file decides it. Without it such a file is refused. */
  dateOrder?: DateOrder;
  /**
   * A file with a greater share of rejected rows (0 to 1) is held whole. One bad row never holds a file.
   * @default 0.25
   */
  maxRejectedShare?: number;
  checks?: Record<string, SourceCheckDefinition>;
  /**
   * Files, folders or URLs read by every run that is given none; paths are relative to the pipeline's folder.
   * `{date}` stands for the run's logical date, as in 2024-01-31.
   */
  files?: string[];
  /** Generates sample data, so that the pipeline can be tried without real files. */
  sample?: {
    /** A `.sql` file whose result is a sample file. It reads `getvariable('seed')` and `getvariable('row_count')`. */
    file: string;
    /** @default 20000 */
    rows?: number;
  };
}

export interface ColumnPlan {
  name: string;
  type: ColumnType;
  required: boolean;
  aliases: string[];
  range?: [min: number, max: number];
  padTo?: number;
  missing: string[];
  offset: 'drop' | 'utc';
}

export interface SourcePlan {
  name: string;
  description?: string;
  columns: ColumnPlan[];
  key: string[];
  header: 'required' | 'optional';
  dateOrder?: DateOrder;
  maxRejectedShare: number;
  checks: { name: string; expect: string; message: string }[];
  files: string[];
  sample?: { sql: string; rows: number };
  /** Changes when stored rows would be read differently. */
  fingerprint: string;
}

export const DEFAULT_MISSING_WORDS: readonly string[] = ['NA', 'N/A', '#N/A', 'NULL', 'null', 'NaN', 'nan'];

export const SQL_TYPES: Record<ColumnType, string> = {
  text: 'VARCHAR',
  integer: 'BIGINT',
  number: 'DOUBLE',
  boolean: 'BOOLEAN',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
};
