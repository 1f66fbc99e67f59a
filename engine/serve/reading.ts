import { LRUCache } from 'lru-cache';
import { namesOf } from '../definition/lookup.js';
import { copyLines } from '../platform/postgres/copy-lines.js';
import type { Database, Queryable } from '../platform/postgres/database.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import { readPublication, type Publication, type PublishedTable } from '../lake/store/publication.js';
import { codeOf, HeadraceError, messageOf, NotFoundError, UsageError } from '../platform/support/errors.js';
import { suggestion } from '../platform/support/text.js';
import { pipelineFolder } from '../definition/discover.js';

const QUERY_SECONDS = 15;

/** A query that was stopped at its time limit. */
export class QueryTimeoutError extends HeadraceError {
  override name = 'QueryTimeoutError';

  constructor(seconds: number) {
    super(`The query was stopped after ${seconds} seconds. Narrow it with a filter, or try again later.`);
  }
}

export async function requirePublication(database: Queryable, pipeline: string): Promise<Publication> {
  const publication = await readPublication(database, pipeline);
  if (publication) return publication;
  pipelineFolder(pipeline);
  throw new NotFoundError(`${pipeline} has published nothing yet. Start a run first.`);
}

export function publishedTable(pipeline: string, { tables }: Publication, name: string): PublishedTable {
  const table = tables.find((candidate) => candidate.name === name);
  if (table) return table;
  throw new NotFoundError(`${pipeline} has no published table ${name}. ${suggestion(name, namesOf(tables))}`);
}

/** A cache key for a publication. The revision alone would not do, since a restore can set revisions back. */
export const stampOf = ({ revision, publishedAt }: Publication): string => `${revision} ${publishedAt}`;

const BEGIN = `begin isolation level repeatable read read only;
  set local statement_timeout = '${QUERY_SECONDS}s'; set local jit = off; set local datestyle = iso`;

function explained(error: unknown): unknown {
  if (codeOf(error) === '57014') return new QueryTimeoutError(QUERY_SECONDS);
  // Class 22 is a value that does not fit its column's type, and 42883 a type that cannot be compared.
  if (/^(22...|42883)$/.test(codeOf(error) ?? ''))
    return new UsageError(`A filter, sort or cursor does not suit its column: ${messageOf(error)}.`, { cause: error });
  return error;
}

/** Runs `work` on one publication: it cannot write, sees no later commit, and each query has a time limit. */
export async function withPublication<T>(
  database: Database,
  pipeline: string,
  work: (transaction: Queryable, publication: Publication) => Promise<T>,
): Promise<T> {
  try {
    return await database.transaction(
      async (transaction) => work(transaction, await requirePublication(transaction, pipeline)),
      BEGIN,
    );
  } catch (error) {
    throw explained(error);
  }
}

/** Statements for one publication, and how to make an answer of what they give. See `copyLines`. */
export interface PublicationRead<T> {
  statements: string[];
  answer(lines: Buffer[], rows: unknown[]): T;
}

/** A query for a publication that has been replaced is wasted, so an old one is not relied on. */
const recentPublications = new LRUCache<string, Publication>({ max: 100, ttl: 1000 });

/**
 * Like `withPublication` in a single round trip, which is most of a small query's cost. The statements are written for
 * the publication that was seen last. Their transaction also reads the current one, and if that is another they run again.
 */
export async function readAtOnce<T>(
  database: Database,
  pipeline: string,
  prepare: (publication: Publication) => PublicationRead<T>,
): Promise<T> {
  const readStamp = `select revision, published_at as "publishedAt" from headrace.publications where pipeline = ${postgresLiteral(pipeline)}`;
  let publication = recentPublications.get(pipeline);
  for (;;) {
    if (!publication) recentPublications.set(pipeline, (publication = await requirePublication(database, pipeline)));
    const stamp = stampOf(publication);
    try {
      const read = prepare(publication);
      const { lines, rows } = await database.withConnection(({ client }) =>
        copyLines(client, [BEGIN, readStamp, ...read.statements, 'commit']),
      );
      if (rows.length > 0 && stampOf(rows[0] as Publication) === stamp) return read.answer(lines, rows.slice(1));
      publication = undefined;
    } catch (error) {
      // A newer publication may have other tables or columns.
      publication = await requirePublication(database, pipeline);
      if (stampOf(publication) === stamp || codeOf(error) === '57014') throw explained(error);
    }
  }
}
