import { join } from 'node:path';
import { inboxOf } from '../inbox/inbox.js';
import { keyOfInput, UPLOADS } from '../inbox/uploads.js';
import { countsOf } from '../lake/bronze.js';
import { prepareLayout } from '../lake/layout.js';
import { mergeArrivals, reviseLedger } from '../lake/merge.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { recordCounts } from '../runs/lifecycle.js';
import { readRunInputs, stagedBatches, type InputOutcome } from '../runs/run-inputs.js';
import type { RunRequest } from '../runs/run.js';
import { isSampleBatch } from '../samples/label.js';
import { addressOf } from '../storage/storage.js';
import { stagingKey } from '../store/folders.js';
import { HeadraceError } from '../support/errors.js';
import { formatCount, plural } from '../support/text.js';

function problemsOf(outcome: InputOutcome | null): string[] {
  const held = outcome?.batches.map((batch) => (batch.kind === 'staged' ? batch.held : undefined)) ?? [];
  return [outcome?.refusal, ...held].filter((problem) => problem !== undefined);
}

/** Commits what ingest staged, and fails the run if a file was refused or held. The next run publishes the others. */
export async function mergeBronze(context: StepContext, request: RunRequest): Promise<Outcome> {
  const { store, plan, runId } = context;
  const inputs = await readRunInputs(store.database, runId);
  const staged = stagedBatches(inputs);
  const folder = addressOf(store.storage, stagingKey(runId));
  const hasReal = staged.some((batch) => countsOf(batch).accepted > 0 && !isSampleBatch(batch));
  const taken = staged.filter((batch) => !(hasReal && isSampleBatch(batch)));
  const leftOut = staged
    .filter((batch) => !taken.includes(batch))
    .map(({ file }) => `${file} is generated sample data, and was left out since real rows came with it.`);

  await prepareLayout(context);
  const revisions = await reviseLedger(context, request.withdraw ?? []);
  const notices = await mergeArrivals(
    context,
    taken.map((batch) => ({ staged: batch, folder, isSample: isSampleBatch(batch), situationDate: request.date })),
  );

  const total = (name: 'read' | 'accepted' | 'quarantined'): number =>
    taken.reduce((sum, batch) => sum + countsOf(batch)[name], 0);
  const rows = { read: total('read'), accepted: total('accepted'), quarantined: total('quarantined') };
  await recordCounts(store.database, runId, rows);

  // A bad file left in the inbox would fail every later run.
  for (const { input, outcome } of inputs) {
    const shelf = join(problemsOf(outcome).length > 0 ? '.refused' : '.done', runId);
    if (outcome?.inboxStamp) await inboxOf(store, plan.name).fileAway(input, outcome.inboxStamp, shelf);
    const key = keyOfInput(input);
    if (key?.startsWith(UPLOADS)) await store.storage.remove(key);
  }
  const problems = inputs.flatMap(({ outcome }) => problemsOf(outcome));
  if (problems.length > 0) {
    const others =
      rows.accepted > 0
        ? [`The ${plural(rows.accepted, 'row')} of the other files are kept, and the next run publishes them.`]
        : [];
    throw new HeadraceError([...problems, ...others].join('\n'));
  }
  const detail =
    taken.length === 0
      ? 'nothing new'
      : `${formatCount(rows.accepted)} accepted, ${formatCount(rows.quarantined)} quarantined`;
  return { detail, rows: rows.accepted, warnings: [...revisions, ...leftOut, ...notices] };
}
