import { existsSync } from 'node:fs';
import type { Queryable } from '../postgres/database.js';
import { readRunInputs } from '../runs/run-inputs.js';
import type { Run, RunRequest } from '../runs/run.js';
import type { Sighting } from './folder.js';
import { cutShortBatch, rememberFile } from './watched-files.js';

export type RunOn = (request: Pick<RunRequest, 'inputs' | 'withdraw'>, files: Sighting[]) => Promise<Run>;

/** Runs a pipeline on files that have arrived, so that a bad one costs only itself. */
export async function takeFiles(database: Queryable, pipeline: string, files: Sighting[], runOn: RunOn): Promise<void> {
  const withdraw: number[] = [];
  for (const file of files) withdraw.push(...[(await cutShortBatch(database, pipeline, file)) ?? []].flat());
  const run = await runOn({ inputs: files.map(({ path }) => path), withdraw }, files);
  if (run.status === 'cancelled') return;

  const inputs = await readRunInputs(database, run.id);
  const failedStep = run.steps.find(({ status }) => status === 'failed')?.kind;
  if (failedStep === 'ingest' && files.length > 1) {
    // Nothing was merged, and the run does not say which file was the cause.
    for (const file of files) if (existsSync(file.path)) await takeFiles(database, pipeline, [file], runOn);
    return;
  }
  // A run with a bad file stops after its merge. The rows of the others are in bronze, and one more run publishes them.
  const last = failedStep === 'merge' && run.rows.accepted > 0 ? await runOn({ inputs: [] }, []) : run;
  for (const file of files) {
    const outcome = inputs.find(({ input }) => input === file.path)?.outcome;
    if (!outcome || failedStep === 'ingest') continue;
    const isSound = !outcome.refusal && !outcome.batches.some((batch) => batch.kind === 'staged' && batch.held);
    await rememberFile(database, pipeline, file, outcome, isSound && last.status === 'completed');
  }
}
