// The copies of a run's files that Headrace keeps, so that a retry can read them again.
import { inboxOf } from '../connectors/inbox/inbox.js';
import { ARCHIVES } from '../connectors/inbox/types.js';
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

/** For an erasure. The files of queued runs stay: their erased rows are turned away as they load. */
export async function deleteKeptInputs(store: Store, pipeline: string): Promise<void> {
  for (const folder of ARCHIVES) await inboxOf(store, pipeline).clear(folder);
  const uploads = await store.database.query<{ input: string }>(
    `select input from headrace.runs, json_array_elements_text(request -> 'inputs') input where pipeline = $1
     group by input having bool_and(status in ('failed', 'cancelled'))`,
    [pipeline],
  );
  for (const { input } of uploads) await removeUpload(store, input);
}
