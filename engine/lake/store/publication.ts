import type { Column } from '../../definition/table.js';
import { storableText, type Queryable } from '../../platform/postgres/database.js';

export interface PublishedTable {
  name: string;
  description?: string;
  /** By column. */
  descriptions?: Record<string, string>;
  /** The version of the lake table that Postgres holds. */
  version: number;
  columns: Column[];
  key: string[];
  /** Whether the key holds nulls. It is then a unique constraint, since a primary key takes none. */
  keyHasBlanks: boolean;
  /** Whether a value of the key is too long for a Postgres index. The table then has no constraint. */
  keyIsLong?: boolean;
  rows: number;
}

/** A pipeline's live version. It is stored in the same transaction as the rows that Postgres gets. */
export interface Publication {
  revision: number;
  runId: string;
  planId: string;
  /** The definitions that were live before, oldest first, less those that were reverted. */
  earlierPlanIds: string[];
  /** The lake snapshot that has each table's live rows. They differ after a publication of only some tables. */
  snapshots: Record<string, number>;
  /** The batches up to this one have passed all checks. */
  ledgerPosition: number;
  isSample: boolean;
  tables: PublishedTable[];
  /** The version of each table at which the checks passed, and which checks those were. */
  checked: { versions: Record<string, number>; checks: string };
  /** Like `checked`, for the checks on the tables that have been published on their own since. */
  partlyChecked?: Publication['checked'];
  publishedAt: string;
}

export async function readPublication(database: Queryable, pipeline: string): Promise<Publication | undefined> {
  const [row] = await database.query<{ revision: number; publication: Publication; published_at: string }>(
    'select revision, publication, published_at from headrace.publications where pipeline = $1',
    [storableText(pipeline)],
  );
  return row && { ...row.publication, revision: row.revision, publishedAt: row.published_at };
}
