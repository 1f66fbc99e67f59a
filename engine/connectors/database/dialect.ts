import type { Session } from '../../duckdb/session.js';

/** The name under which the source database is attached. */
export const ATTACHED = 'source';

/** A column of a query's result, with the type that DuckDB's scanner gives it. */
export interface ResultColumn {
  name: string;
  type: string;
}

/** A column as the database's catalog has it. Every field is text. */
export interface CatalogColumn {
  name: string;
  /** In the database's own words, such as `numeric(10,2)`. */
  type: string;
  /** From 1, if it is part of the primary key. */
  key_position: string | null;
}

/** What a database knows of the changes to a table, apart from any column. */
export interface ChangeMark {
  /** Equal for two snapshots only if no row has changed between them. */
  checksum: string;
  /** For `Dialect.changedSince`. */
  horizon: string;
}

/** What differs between databases. SQL is in the database's own dialect, unless a comment says otherwise. */
export interface Dialect {
  /** Attaches the database read-only, and begins the transaction whose snapshot every later query sees. */
  open(session: Session, url: string): Promise<void>;
  /** A DuckDB relation for the result of a query. */
  relation(sql: string): string;
  /** Where `relation` holds the whole result in memory: one that does not, for a query that needs no other's snapshot. */
  stream?(session: Session, sql: string): Promise<string>;
  quote(name: string): string;
  /** An expression for a column, in a form that loses nothing on its way through the scanner. Bytes become hex. */
  exact(column: ResultColumn): string;
  /** A query that gives a `CatalogColumn` for each column of a table, in order. */
  catalogSql(table: string, schema?: string): string;
  /** Undefined where the database cannot tell, as for a view. `table` is quoted. */
  changeMark?(session: Session, table: string): Promise<ChangeMark | undefined>;
  /** A condition that holds for every row written since the snapshot that gave `horizon`. */
  changedSince?(horizon: string): string;
}
