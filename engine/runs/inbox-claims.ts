import type { InboxFile } from '../connectors/connector.js';
import { takesInbox } from '../connectors/files/one-source.js';
import { inboxOf } from '../connectors/inbox/inbox.js';
import type { WaitingFile } from '../connectors/inbox/types.js';
import type { Plan } from '../definition/pipeline.js';
import type { Store } from '../lake/store/store.js';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError, NotFoundError, UsageError } from '../platform/support/errors.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { runIdWithKey } from './history.js';
import type { RunRequest } from './run.js';

/** It changes with the file, so that nobody removes one that they have not seen. */
const idOf = ({ reference, stamp }: InboxFile): string => fingerprint(`${stamp} ${reference}`);

/** Whether no run claims a file. Ask before listing the inbox, since a run archives its files and only then ends. */
async function readClaims(
  database: Queryable,
  pipeline: string,
  runs: 'open' | 'all' = 'open',
): Promise<(file: InboxFile) => boolean> {
  const claims = await database.query<{ file: InboxFile }>(
    `select file from headrace.runs, json_array_elements(request -> 'inbox') file
     where pipeline = $1 ${runs === 'open' ? 'and finished_at is null' : ''}`,
    [pipeline],
  );
  const claimed = new Set(claims.map(({ file }) => idOf(file)));
  return (file) => file.stamp === undefined || !claimed.has(idOf(file));
}

/** No other run claims a file until the transaction has ended. */
async function lockInbox(transaction: Queryable, pipeline: string): Promise<void> {
  await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace inbox ' || $1, 0))`, [pipeline]);
}

/**
 * The request with the inbox's files that no open run has claimed, and then all of its `uploads`. A retry brings its own
 * files, and keeps those that are free. Call it in the transaction that records the run.
 */
export async function claimInbox(
  store: Store,
  transaction: Queryable,
  plan: Plan,
  { uploads = [], ...request }: RunRequest,
  idempotencyKey?: string,
): Promise<RunRequest> {
  if (request.inbox ? request.inbox.length + uploads.length === 0 : !takesInbox(plan, request)) return request;
  await lockInbox(transaction, plan.name);
  // The run that had this key has taken the uploads.
  if (idempotencyKey && (await runIdWithKey(transaction, plan.name, idempotencyKey))) return request;
  const isFree = await readClaims(transaction, plan.name);
  const inbox = inboxOf(store, plan.name);
  const staged = uploads.length > 0 ? await inbox.staged() : [];
  const named = [...new Set(uploads)].map((id) => {
    const found = staged.find((upload) => upload.id === id && isFree(upload.file));
    if (found) return found.file;
    throw new UsageError(
      `${plan.name} has no staged upload ${id}: another run has taken it, or it has expired. No run was started. Send the files again.`,
    );
  });
  try {
    const waiting = request.inbox ?? (await inbox.list()).map(({ file }) => file);
    return { ...request, inbox: [...waiting.filter(isFree), ...named] };
  } catch (error) {
    // The run must exist to fail, or nobody would hear that a schedule cannot read its inbox.
    if (!(error instanceof HeadraceError)) throw error;
    return { ...request, inboxError: error.message, ...(named.length > 0 && { inbox: named }) };
  }
}

/** The files that the next run would take, in its order. */
export async function unclaimedFiles(
  store: Store,
  pipeline: string,
  database: Queryable = store.database,
): Promise<(WaitingFile & { id: string })[]> {
  const isFree = await readClaims(database, pipeline);
  const waiting = await inboxOf(store, pipeline).list();
  return waiting.filter(({ file }) => isFree(file)).map((each) => ({ ...each, id: idOf(each.file) }));
}

/** It is archived and not deleted, since a file that was dropped by hand may be the only copy. */
export function removeFromInbox(store: Store, pipeline: string, id: string): Promise<void> {
  return store.database.transaction(async (transaction) => {
    await lockInbox(transaction, pipeline);
    const found = (await unclaimedFiles(store, pipeline, transaction)).find((each) => each.id === id);
    if (!found)
      throw new NotFoundError(
        `That file no longer waits in the inbox of ${pipeline}: it has changed or gone, or a run has taken it. Cancel that run to take it back.`,
      );
    await inboxOf(store, pipeline).archive(found.file, `.removed/${id}`);
  });
}

/** Deletes the staged uploads from before `before`, except those that one of `keptFor` has claimed. */
export function discardStaged(store: Store, pipeline: string, keptFor: 'open' | 'all', before: Date): Promise<void> {
  return store.database.transaction(async (transaction) => {
    const inbox = inboxOf(store, pipeline);
    const old = (await inbox.staged()).filter(({ arrivedAt }) => arrivedAt < before);
    if (old.length === 0) return;
    await lockInbox(transaction, pipeline);
    const isFree = await readClaims(transaction, pipeline, keptFor);
    for (const { id, file } of old) if (isFree(file)) await inbox.clear(`.staged/${id}`);
  });
}
