import { inboxOf } from '../../connectors/inbox/inbox.js';
import { removeUpload } from '../../connectors/inbox/uploads.js';
import type { Store } from '../../lake/store/store.js';
import { discardStaged } from '../inbox-claims.js';

/** Deletes the files that the pipeline's ended runs were given: the inbox's archives, and uploads kept for a retry. */
export async function clearKeptFiles(store: Store, pipeline: string): Promise<void> {
  for (const folder of ['.done', '.refused', '.cancelled', '.removed']) await inboxOf(store, pipeline).clear(folder);
  await discardStaged(store, pipeline, 'open', new Date());
  const uploads = await store.database.query<{ input: string }>(
    `select input from headrace.runs, json_array_elements_text(request -> 'inputs') input
     where pipeline = $1 and starts_with(input, 'lake:') group by 1 having count(*) = count(finished_at)`,
    [pipeline],
  );
  for (const { input } of uploads) await removeUpload(store, input);
}
