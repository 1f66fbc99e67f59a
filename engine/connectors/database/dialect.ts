import type { Session } from '../../platform/duckdb/session.js';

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

/** How one column is read. */
export interface Field {
  /** An expression that loses nothing on its way through the scanner. */
  exact: string;
  /** An expression for the text that bronze gets, if the database can write it. Where they differ, the row is only read again. */
  text?: string;
  /** DuckDB's SQL for that text from what arrives. @default its cast to text, with bytes in hex */
  decode?(arrived: string): string;
}

/** What a database knows of the changes to a table, apart from any column. */
export interface ChangeWatermark {
  /** Stands for everything that can alter the table's values without writing a row. The rest holds only while it is the same. */
  structure: string;
  /** Equal for two snapshots only if no row has been written between them. */
  checksum: string;
  /** For `Dialect.changedSince`. */
  horizon: string;
}

/** A table or query in an open snapshot. */
export interface Subject {
  session: Session;
  /** What follows `from` in the database's own SQL. */
  from: string;
  /** It has a name, so it is a table or a view. */
  isNamed: boolean;
}

/** What differs between databases. SQL is in the database's own dialect, unless a comment says otherwise. */
export interface Dialect {
  /** Attaches the database read-only, and begins the transaction whose snapshot every later query sees. */
  open(subject: Subject, url: string): Promise<void>;
  /** Throws an outage if what was read may not have been one snapshot after all. */
  confirm?(session: Session): Promise<void>;
  /** A DuckDB relation for the result of a query. */
  relation(sql: string): string;
  /** Where `relation` holds the whole result in memory: one that does not, for a query that needs no other's snapshot. */
  stream?(session: Session, sql: string): Promise<string>;
  quote(name: string): string;
  /** Whether `select *` may leave out columns that the catalog has. */
  hidesColumns?: boolean;
  fields(subject: Subject, columns: ResultColumn[]): Promise<Field[]>;
  /** What `textDigestSql` gives in DuckDB for the same texts. */
  digest?(fields: { column: string; text: string }[]): string;
  /** A query that gives a `CatalogColumn` for each column of a table, in order. */
  catalogSql(table: string, schema?: string): string;
  /** Undefined where the database cannot tell, as for a view. */
  changeWatermark?(subject: Subject): Promise<ChangeWatermark | undefined>;
  /** A condition that holds for every row written between two marks of one structure. Undefined if there is none. */
  changedSince?(last: ChangeWatermark, now: ChangeWatermark): string | undefined;
}

/** A relation `q` with `columns` and one row of nulls, which shows their types without reading the table. */
export const nullRow = (from: string, columns: string[]): string =>
  `(select 1 as one) one left join (select ${[...new Set(columns)].join(', ')} from ${from} limit 0) q on true`;
