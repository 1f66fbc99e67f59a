import type { ColumnPlan, SourcePlan } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import type { BodyShape, SampleRow } from './layout/header-rows.js';
import type { ReadSettings } from './types.js';
import type { Conventions } from './values/value-sql.js';

export interface IntakeContext {
  session: Session;
  settings: ReadSettings;
  /** The sources that a file may belong to. None when it is only being inspected. */
  sources: SourcePlan[];
  /** From the sources' definition: the encoding of a file that is not UTF-8. */
  usualEncoding?: string;
  /** A definition is being proposed, so a guess can be written into it for the user to check. */
  isInferring?: boolean;
  scratch: string;
  progress?(message: string): void;
}

/** For reading an input on behalf of a pipeline. */
export interface ReadContext extends IntakeContext {
  pipeline: string;
  /** Adds a warning to the run. */
  warn(message: string): void;
}

/** Where the table is in a text file, and how it is divided. */
export interface Layout {
  separator: string;
  headers: string[];
  /** The header row as written, so that it is known when it comes again. */
  headerText?: string;
  /** Rows begin after this line. */
  headerLine: number;
  /** The lines above the header that have text. */
  titles: string[];
  /** The lines of units or tags between the header and the rows. */
  units: string[];
  /** How many fields rows usually have: more than the headers where they end in empty columns. */
  paddedWidth: number;
  /** The first rows of the file, and what the columns hold in those after `headerLine`. */
  sample: SampleRow[];
  shape: BodyShape;
}

/** A part has `_batch`, `_line` and `situation_date`, and then these columns as text. */
export interface PartLayout {
  batch: number;
  situationDate: string;
  columns: string[];
  /** For each of those: how it is declared, if it is. */
  plans: (ColumnPlan | undefined)[];
}

export interface WrittenPart {
  rows: number;
  /** By column, if the writer has tested the values. See canonical-values.ts. */
  isCanonical?: boolean[];
}

/** Takes a table's rows as Parquet files. */
export interface PartWriter {
  readonly layout: PartLayout;
  /**
   * From a query that gives `_line` and the text of each column, as `field_0` and so on. `types` are the DuckDB types
   * that it casts them from, if known.
   */
  addRows(session: Session, query: string, types?: string[]): Promise<void>;
  /** From `write`, which makes a file with that layout at the path that it is given. */
  addFile(write: (path: string) => Promise<WrittenPart>): Promise<void>;
}

export interface Loaded {
  /** The rows that could not be divided into fields: a query that gives `line`, `cause`, `reason` and `raw`. */
  misshapen?: string;
  /** Set if the rows' origin guarantees that no two share a key. */
  isKeyUnique?: boolean;
  warnings: string[];
}

/** Rows as text, from a file of any format or from another connector, once their columns are known. */
export interface Table {
  headers: string[];
  separator: string;
  /** The encoding that was guessed. */
  encoding?: string;
  /** People lay out text files and sheets, and may add rows of totals. */
  mayHaveTotals?: boolean;
  /** Where the table is in a text file or sheet. */
  layout?: Layout;
  /** What goes into the hash besides the file's bytes. */
  outsideContent?: string;
  /** How the rows write numbers and dates, where that is fixed rather than found out from each batch. */
  conventions?: Conventions;
  /** Further bronze columns, whose fields follow those of `headers`. Their names start with `_`. */
  envelope?: string[];
  /** Where a line number would mean nothing to the user: a relation with each `line` and its `location` as text. */
  locations?: string;
  /** Having no rows is usual, and worth no warning. */
  mayBeEmpty?: boolean;
  /** Refuses the table if its origin says that it has more rows than were read. */
  requireWhole?(rows: number): void;
  load(parts: PartWriter): Promise<Loaded>;
}

export function fieldName(position: number): string {
  return `field_${position}`;
}
