import type { SourcePlan } from '../definition/source.js';
import type { Session } from '../duckdb/session.js';
import type { ReadSettings } from './types.js';

export interface IntakeContext {
  session: Session;
  settings: ReadSettings;
  /** The sources that a file may belong to. None when it is only being inspected. */
  sources: SourcePlan[];
  scratch: string;
  progress?(message: string): void;
}

/** Writes one Parquet part from a query that gives `_line` and the text of each column, as `field_0` and so on. */
export type PartWriter = (session: Session, query: string) => Promise<void>;

export interface Loaded {
  /** The rows that could not be divided into fields: a query that gives `line`, `cause`, `reason` and `raw`. */
  misshapen?: string;
  warnings: string[];
}

/** A file of any format, once its columns are known. */
export interface Table {
  headers: string[];
  separator: string;
  /** What goes into the hash besides the file's bytes. */
  outsideContent?: string;
  load(writePart: PartWriter): Promise<Loaded>;
}

export function fieldName(position: number): string {
  return `field_${position}`;
}
