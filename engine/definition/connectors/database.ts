import * as z from 'zod';
import { nonEmpty, options } from '../options.js';

/**
 * A table or query in Postgres, MySQL, MariaDB, SQLite or DuckDB. Only the declared columns are read.
 * @example database: { url: secret('SHOP_URL'), table: 'orders', cursor: 'updated_at' }
 */
export interface DatabaseDefinition {
  /** `postgresql://...`, `mysql://...`, `sqlite:PATH` or `duckdb:PATH`, with the path relative to the pipeline's folder. */
  url: string;
  /** A table or view, as `name` or `schema.name`. */
  table?: string;
  /** In place of `table`: a SELECT in the database's own SQL. */
  query?: string;
  /**
   * A declared column that usually rises when its row changes, such as `updated_at`. With it, only new and changed rows
   * are loaded. It needs a `key`.
   * @default every row is loaded whenever one has changed
   */
  cursor?: string;
  /**
   * Takes a row whose cursor value is as before to be unchanged. That spares the database a digest of every row, and
   * misses an edit that leaves the cursor alone. A Postgres table needs neither, and ignores it.
   * @default false
   */
  trustCursor?: boolean;
}

export const databaseOptions = options({
  url: nonEmpty,
  table: nonEmpty.optional(),
  query: nonEmpty.optional(),
  cursor: nonEmpty.optional(),
  trustCursor: z.boolean().optional(),
})
  .refine(({ table, query }) => !table !== !query, 'give either table or query')
  .refine(({ cursor, trustCursor }) => cursor || !trustCursor, 'trustCursor needs a cursor. Give one, or remove it');

export type DatabaseKind = 'postgres' | 'mysql' | 'sqlite' | 'duckdb';

export const DATABASE_URL_FORMS = 'postgresql://USER:PASSWORD@HOST/DATABASE, mysql://..., sqlite:PATH or duckdb:PATH';

export function databaseKindOf(url: string): DatabaseKind | undefined {
  if (/^postgres(ql)?:\/\//i.test(url)) return 'postgres';
  if (/^(mysql|mariadb):\/\//i.test(url)) return 'mysql';
  if (/^duckdb:|^(?!\w+:).*\.duckdb$/i.test(url)) return 'duckdb';
  return /^sqlite3?:|^(?!\w+:\/\/).*\.(db|sqlite3?)$/i.test(url) ? 'sqlite' : undefined;
}

export const isFileDatabase = (kind: DatabaseKind | undefined): boolean => kind === 'sqlite' || kind === 'duckdb';

export const databasePath = (url: string): string => url.replace(/^(sqlite3?|duckdb):(\/\/)?/i, '');
