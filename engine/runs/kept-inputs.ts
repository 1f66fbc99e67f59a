// The copies of a run's files that Headrace keeps, so that a retry can read them again.
import { inboxOf } from '../connectors/inbox/inbox.js';
import { removeUpload } from '../connectors/inbox/uploads.js';
import { readErasures } from '../lake/store/erasures.js';
import type { Store } from '../lake/store/store.js';
import type { Run, RunRequest, RunStatus } from './run.js';

/** For a run that is about to end as `status`. */
export async function settleKeptInputs(store: Store, run: Run, request: RunRequest, status: RunStatus): Promise<void> {
  const inbox = inboxOf(store, run.pipeline);
  if (status === 'cancelled') {
    for (const file of request.inbox ?? [])
      await inbox.archive(file, `.cancelled/${run.id}`, [`.done/${run.id}`, `.refused/${run.id}`]);
    return;
  }
  // Maintenance deletes the uploads that are left.
  if (status === 'completed')
    await Promise.allSettled((request.inputs ?? []).map((input) => removeUpload(store, input)));
  // A loaded file could hold an erased row.
  if (request.inbox?.length && (await readErasures(store.database, run.pipeline)).length > 0)
    await inbox.clear('.done');
}
