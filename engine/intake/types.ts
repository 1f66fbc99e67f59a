import type { DateOrder } from '../definition/source.js';

export type DecimalMark = '.' | ',';

/** What a user can say about a file where the file itself leaves doubt. */
export interface ReadSettings {
  /** `--source`: the source that the file belongs to. @default the one whose columns it matches */
  source?: string;
  /** `--date-order`. @default decided from the file's dates, else the source's */
  dateOrder?: DateOrder;
  /** `--decimal-mark`. @default decided from the file's numbers */
  decimalMark?: DecimalMark;
  /** `--encoding`. @default UTF-8 or UTF-16, else Windows-1252 */
  encoding?: string;
  /** `--separator`: one character, or `tab`. @default the one that makes the header match */
  separator?: string;
  /** `--sheet`: the one sheet of a workbook to read. @default every visible sheet that matches a source */
  sheet?: string;
  /** `--max-rejected`: from 0 to 1. @default the source's */
  maxRejectedShare?: number;
}

/** How the bronze rows of a batch are read. The ledger keeps it for ever, and equal readings share one query. */
export interface Reading {
  version: 1;
  /** The file's headers in order, each with the bronze column that holds it. */
  columns: { header: string; column: string }[];
  /** Separates the fields in the raw text of quarantined rows. */
  separator: string;
  decimalMark: DecimalMark;
  /** Absent when no date in the file needed it. */
  dateOrder?: DateOrder;
}

export interface RowCounts {
  read: number;
  accepted: number;
  quarantined: number;
}

export interface StagedBatch {
  kind: 'staged';
  batch: number;
  /** For display: the base name, or `archive.zip/member.csv`. */
  file: string;
  hash: string;
  source: string;
  reading: Reading;
  /** The bronze text columns in the parts. */
  columns: string[];
  /** Names of Parquet files in the staging folder. None when no row has the right shape. */
  parts: string[];
  /** The name of a Parquet file with `line`, `stage`, `cause`, `reason` and `raw`. */
  rejects?: string;
  rows: RowCounts;
  warnings: string[];
  /** Set when too many rows were rejected: the commonest reasons, and what to do. */
  held?: string;
}

/** A file whose content was ingested before. */
export interface KnownBatch {
  kind: 'known';
  file: string;
  hash: string;
}
