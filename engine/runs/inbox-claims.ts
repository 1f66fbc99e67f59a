import type { InboxFile } from '../connectors/connector.js';
import { takesInbox } from '../connectors/files/one-source.js';
import { inboxOf } from '../connectors/inbox/inbox.js';
import type { Plan } from '../definition/pipeline.js';
import type { Store } from '../lake/store/store.js';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError } from '../platform/support/errors.js';
import type { RunRequest } from './run.js';

const identityOf = ({ reference, stamp }: InboxFile): string => `${stamp} ${reference}`;

/**
 * The request with the inbox's files that no open run has claimed. A retry brings its own, and keeps those that are free.
 * Call it in the transaction that records the run.
 */
export async function claimInbox(
  store: Store,
  transaction: Queryable,
  plan: Plan,
  request: RunRequest,
): Promise<RunRequest> {
  if (request.inbox ? request.inbox.length === 0 : !takesInbox(plan, request)) return request;
  await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace inbox ' || $1, 0))`, [plan.name]);
  // Before the listing, since a run archives its files and only then ends.
  const claims = await transaction.query<{ file: InboxFile }>(
    `select file from headrace.runs, json_array_elements(request -> 'inbox') file where pipeline = $1 and finished_at is null`,
    [plan.name],
  );
  const claimed = new Set(claims.map(({ file }) => identityOf(file)));
  try {
    const files = request.inbox ?? (await inboxOf(store, plan.name).list());
    return { ...request, inbox: files.filter((file) => file.stamp === undefined || !claimed.has(identityOf(file))) };
  } catch (error) {
    // The run must exist to fail, or nobody would hear that a schedule cannot read its inbox.
    if (error instanceof HeadraceError) return { ...request, inboxError: error.message };
    throw error;
  }
}
