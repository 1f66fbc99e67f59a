import { namesOf } from '../definition/lookup.js';
import type { Database, Queryable } from '../postgres/database.js';
import { readPublication, type Publication, type PublishedTable } from '../store/publication.js';
import { codeOf, HeadraceError, messageOf, NotFoundError, UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';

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
  if (!publication) throw new NotFoundError(`${pipeline} has published nothing yet. Start a run first.`);
  return publication;
}

export function publishedTable(pipeline: string, { tables }: Publication, name: string): PublishedTable {
  const table = tables.find((candidate) => candidate.name === name);
  if (table) return table;
  throw new NotFoundError(`${pipeline} has no published table ${name}. ${suggestion(name, namesOf(tables))}`);
}

/** A cache key for a publication. The revision alone would not do, since a restore can set revisions back. */
export const stampOf = ({ revision, publishedAt }: Publication): string => `${revision} ${publishedAt}`;

/** Runs `work` on one publication: it cannot write, sees no later commit, and each query has a time limit. */
export async function withPublication<T>(
  database: Database,
  pipeline: string,
  work: (transaction: Queryable, publication: Publication) => Promise<T>,
): Promise<T> {
  try {
    return await database.transaction(
      async (transaction) => work(transaction, await requirePublication(transaction, pipeline)),
      `begin isolation level repeatable read read only; set local statement_timeout = '${QUERY_SECONDS}s'; set local jit = off`,
    );
  } catch (error) {
    if (codeOf(error) === '57014') throw new QueryTimeoutError(QUERY_SECONDS);
    // Class 22 is a value that does not fit its column's type, and 42883 a type that cannot be compared.
    if (/^(22...|42883)$/.test(codeOf(error) ?? ''))
      throw new UsageError(`A filter, sort or cursor does not suit its column: ${messageOf(error)}.`, { cause: error });
    throw error;
  }
}
