import { join, resolve } from 'node:path';
import { isS3 } from './storage/storage.js';
import { UsageError } from './support/errors.js';

/** Where state lives, from the environment. docs/settings.md lists every setting. */
export interface Settings {
  home: string;
  /** The folder or `s3://` address of the lake's files. */
  lake: string;
  /** DuckDB's share of a worker's memory; larger work spills to disk. */
  memoryLimit: string;
  /** The threads on which DuckDB divides a statement. Absent, it has one for each core. */
  threads?: number;
  /** How long maintenance keeps old snapshots of the lake. */
  keepDays: number;
  /** A query whose inputs have fewer rows than this runs whole, which is cheaper than following their changes. */
  fullRefreshRows: number;
  /** The database and the lake are another installation's, as `headrace access` gives them. Only the home is written. */
  isReadOnly: boolean;
}

export function isReadOnly(): boolean {
  const { HEADRACE_READ_ONLY: value, DATABASE_URL, HEADRACE_LAKE } = process.env;
  if (!value || value === 'false') return false;
  if (value !== 'true') throw new UsageError(`HEADRACE_READ_ONLY is "${value}". Give true or false.`);
  if (DATABASE_URL && HEADRACE_LAKE) return true;
  throw new UsageError(
    'HEADRACE_READ_ONLY needs DATABASE_URL and HEADRACE_LAKE. Set all that "headrace access" prints.',
  );
}

export function readSettings(): Settings {
  const { HEADRACE_HOME, HEADRACE_LAKE, HEADRACE_MEMORY_LIMIT, HEADRACE_THREADS, HEADRACE_KEEP_DAYS } = process.env;
  const keepDays = Number(HEADRACE_KEEP_DAYS || 7);
  if (!(keepDays >= 0)) throw new UsageError(`HEADRACE_KEEP_DAYS is "${HEADRACE_KEEP_DAYS}". Give a number of days.`);
  if (HEADRACE_LAKE && /^(?!s3:\/\/[^/])\w+:\/\//.test(HEADRACE_LAKE)) {
    throw new UsageError(`HEADRACE_LAKE is ${HEADRACE_LAKE}, but the lake must be a folder or s3://BUCKET/FOLDER.`);
  }
  if (HEADRACE_MEMORY_LIMIT && !/^\d+(\.\d+)?\s*[MGT]i?B$/i.test(HEADRACE_MEMORY_LIMIT)) {
    throw new UsageError(`HEADRACE_MEMORY_LIMIT is "${HEADRACE_MEMORY_LIMIT}". Give a size such as 2GB.`);
  }
  if (HEADRACE_THREADS && !/^[1-9]\d{0,2}$/.test(HEADRACE_THREADS))
    throw new UsageError(`HEADRACE_THREADS is "${HEADRACE_THREADS}". Give a whole number from 1 to 999.`);
  const fullRefreshRows = Number(process.env.HEADRACE_FULL_REFRESH_ROWS || 50_000);
  if (!(fullRefreshRows >= 0))
    throw new UsageError(
      `HEADRACE_FULL_REFRESH_ROWS is "${process.env.HEADRACE_FULL_REFRESH_ROWS}". Give a number of rows.`,
    );
  const home = resolve(HEADRACE_HOME || '.headrace');
  const lake = HEADRACE_LAKE || join(home, 'lake');
  return {
    home,
    lake: isS3(lake) ? lake.replace(/\/+$/, '') : resolve(lake),
    memoryLimit: HEADRACE_MEMORY_LIMIT || '1500MB',
    threads: HEADRACE_THREADS ? Number(HEADRACE_THREADS) : undefined,
    keepDays,
    fullRefreshRows,
    isReadOnly: isReadOnly(),
  };
}
