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
  /** `--encoding`. @default UTF-8, or what a byte-order mark or the source says */
  encoding?: string;
  /** `--separator`: one character, or `tab`. @default the one that makes the header match */
  separator?: string;
  /** `--sheet`: the one sheet of a workbook to read. @default every visible sheet that matches a source */
  sheet?: string;
  /** `init --flatten`: nested JSON objects become columns. @default they stay JSON text */
  flatten?: boolean;
  /** `--max-rejected`: from 0 to 1. @default the source's */
  maxRejectedShare?: number;
}

/** Version 2 reads more forms of values than 1 did: currency signs, percentages, months, epochs and the like. */
export const READING_VERSION = 2;

/** How the bronze rows of a batch are read. The ledger keeps it for ever, and equal readings share one query. */
export interface ParseSettings {
  version: 1 | typeof READING_VERSION;
  /** The rows come from a database, where `infinity` and `-infinity` are dates and times. */
  hasInfinity?: boolean;
  /** The file's headers in order, each with the bronze column that holds it. */
  columns: { header: string; column: string }[];
  /** Separates the fields in the raw text of quarantined rows. */
  separator: string;
  decimalMark: DecimalMark;
  /** Absent when no date in the file needed it. */
  dateOrder?: DateOrder;
  /** Its rows have the column `_is_deleted`. */
  hasDeletions?: true;
  /** The columns that need nothing but a cast. See canonical-values.ts. */
  canonical?: string[];
}

export interface RowCounts {
  read: number;
  accepted: number;
  quarantined: number;
}

/** Files that may be the parts of one snapshot. */
export interface FileSet {
  /** The folder or archive that holds them. */
  container: string;
  /** Files of one container belong together only if they have the same label. */
  label: string;
  /** Their names or their packing say that they are parts. Otherwise only their keys can. */
  isCertain: boolean;
}

/** What tells a batch from others. */
export interface BatchIdentity {
  /** For display: the base name, `archive.zip/member.csv`, or a topic. */
  file: string;
  /** Where it came from, such as a full path. It holds no credential. */
  origin: string;
  /** Of its content. */
  hash: string;
  source: string;
  set?: FileSet;
}

/** How far a connector has read. It commits with the batch, and only if the stored position is still `from`. */
export interface PositionChange {
  name: string;
  from: unknown;
  to: unknown;
}

export interface StagedRows {
  reading: ParseSettings;
  /** The bronze text columns in the parts. */
  columns: string[];
  /** Names of Parquet files in the staging folder. None when no row has the right shape. */
  parts: string[];
  /** The name of a Parquet file with `line`, `stage`, `cause`, `reason`, `raw` and perhaps `location`. */
  rejects?: string;
  rows: RowCounts;
  warnings: string[];
  /** The columns in which some value has a currency, a percentage or an offset. */
  marked?: string[];
  /** Set when it is known that no two rows share a key. */
  isKeyUnique?: boolean;
  /** Set when the batch must not be loaded: why, and what to do. */
  held?: string;
}

export interface StagedBatch extends BatchIdentity, StagedRows {
  kind: 'staged';
  batch: number;
  connector: string;
  /** Its rows are changes in order, so several with one key are not duplicates. */
  isLog: boolean;
  position?: PositionChange;
  /** @default the run's date */
  situationDate?: string;
}

/** Content that is skipped, because it was loaded before. */
export interface KnownBatch extends BatchIdentity {
  kind: 'known';
  /** The batch that loaded it. */
  batch?: number;
}

/** The same for batches of one source in one `FileSet`. */
export function setNameOf({ source, set }: BatchIdentity): string {
  return JSON.stringify([source, set?.container, set?.label]);
}
