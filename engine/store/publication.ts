import type { Column } from '../definition/table.js';
import type { Queryable } from '../postgres/database.js';

export interface PublishedTable {
  name: string;
  description?: string;
  /** The version of the lake table that Postgres holds. */
  version: number;
  columns: Column[];
  key: string[];
  /** Such a key is a unique constraint, since a primary key takes no blanks. */
  keyHasBlanks: boolean;
  rows: number;
}

/** What a pipeline has in Postgres. It is stored in the same transaction as the rows. */
export interface Publication {
  revision: number;
  runId: string;
  snapshot: number;
  isSample: boolean;
  tables: PublishedTable[];
  /** The version of each table at which the checks passed, and which checks those were. */
  checked: { versions: Record<string, number>; checks: string };
  /** Like `checked`, for the checks on a stream's own table, when micro-batches have published it since. */
  streamChecked?: Publication['checked'];
  /** The ledger position that the stream's table has reached, and whether a live model gave its scores. */
  stream?: { position: number; isScored: boolean };
  publishedAt: string;
}

export async function readPublication(database: Queryable, pipeline: string): Promise<Publication | undefined> {
  const [row] = await database.query<{ revision: number; publication: Publication; published_at: string }>(
    'select revision, publication, published_at from headrace.publications where pipeline = $1',
    [pipeline],
  );
  return row && { ...row.publication, revision: row.revision, publishedAt: row.published_at };
}
