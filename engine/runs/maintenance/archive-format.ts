/**
 * A backup is a tar file: `manifest.json`, then `lake/<key>` for each file of the lake, then `postgres/<n>.copy.gz`
 * for the manifest's nth table, in the text format of COPY.
 */
export const MANIFEST = 'manifest.json';
export const ARCHIVE_VERSION = 1;

export interface ArchivedTable {
  schema: string;
  name: string;
  columns: { name: string; type: string }[];
  /** As they follow ADD in ALTER TABLE. */
  keys: string[];
}

export interface Manifest {
  archiveVersion: number;
  /** The number of migrations that Headrace's own tables had been through. */
  formatVersion: number;
  createdAt: string;
  tables: ArchivedTable[];
  sequences: { name: string; value: number }[];
  lakeFiles: number;
}

export const tableEntry = (index: number): string => `postgres/${index}.copy.gz`;
