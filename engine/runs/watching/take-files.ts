import { existsSync } from 'node:fs';
import { shareInputs } from '../../connectors/inbox/uploads.js';
import type { ReadSettings } from '../../parse/types.js';
import { currentPlan } from '../../definition/stored-plans.js';
import type { Queryable } from '../../platform/postgres/database.js';
import { createRun } from '../create-run.js';
import { readRunInputs } from '../run-inputs.js';
import type { Run } from '../run.js';
import type { Store } from '../../lake/store/store.js';
import { today } from '../../platform/support/dates.js';
import type { Sighting } from './folder.js';
import { cutShortBatch, rememberFile } from './watched-files.js';

/** What a watch has left to do about some files after a run on them. */
export type NextMove = 'nothing' | 'take one by one' | 'publish the others';

/** Records a run on those of `arrived` that are still there, under the pipeline's current plan. */
export async function recordWatchRun(
  store: Store,
  pipeline: string,
  read: ReadSettings,
  arrived: Sighting[],
  idempotencyKey: string,
): Promise<{ id: string; files: Sighting[] }> {
  const { database } = store;
  const { plan } = await currentPlan(database, pipeline);
  const files = arrived.filter(({ path }) => existsSync(path));
  const withdraw: number[] = [];
  for (const file of files) withdraw.push(...[(await cutShortBatch(database, pipeline, file)) ?? []].flat());
  const inputs = await shareInputs(
    store,
    files.map(({ path }) => path),
  );
  const settings = { ...read, source: read.source ?? plan.watch.source };
  const request = { trigger: 'watch', date: today(), read: settings, inputs, withdraw };
  return { id: await createRun(store, plan, request, idempotencyKey), files };
}

const failedStep = ({ steps }: Run): string | undefined => steps.find(({ status }) => status === 'failed')?.kind;

export function nextMove(run: Run, files: Sighting[]): NextMove {
  // Nothing was merged, and the run does not say which file was the cause.
  if (failedStep(run) === 'ingest' && files.length > 1) return 'take one by one';
  // A run with a bad file stops after its merge, with the rows of the others in bronze.
  return failedStep(run) === 'merge' && run.rows.accepted > 0 ? 'publish the others' : 'nothing';
}

/** Notes what `run` made of its files. `last` is the run that was to publish them. */
export async function rememberFiles(database: Queryable, run: Run, files: Sighting[], last: Run): Promise<void> {
  if (run.status === 'cancelled' || failedStep(run) === 'ingest') return;
  const inputs = await readRunInputs(database, run.id);
  // A file that became a folder, or went while the run was being recorded: the next watch takes them all again.
  if (inputs.length !== files.length) return;
  for (const [index, { outcome }] of inputs.entries()) {
    if (!outcome) continue;
    const isSound = !outcome.refusal && !outcome.batches.some((batch) => batch.kind === 'staged' && batch.held);
    await rememberFile(database, run.pipeline, files[index]!, outcome, isSound && last.status === 'completed');
  }
}
