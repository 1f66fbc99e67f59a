import { randomUUID } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { inboxOf } from '../inbox/inbox.js';
import { fetchInput, keyOfInput } from '../inbox/uploads.js';
import { listInputs, MissingInputError } from '../intake/inputs.js';
import { stageInput } from '../intake/stage.js';
import { placeParts } from '../lake/bronze.js';
import { hasLedger } from '../lake/layout.js';
import { amongBatches, IN_USE, nextBatchNumber, readLedger } from '../lake/ledger.js';
import { sampleAmongRealRows } from '../lake/merge.js';
import { LEDGER } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import {
  batchesOf,
  readRunInputs,
  recordOutcome,
  recordRunInputs,
  stagedBatches,
  type InputOutcome,
  type RunInput,
} from '../runs/run-inputs.js';
import type { RunRequest } from '../runs/run.js';
import { isSampleBatch } from '../samples/label.js';
import { scratchFolder, stagingFolder, stagingKey } from '../store/folders.js';
import { MAX_PARTS, type Sharing } from '../store/parts.js';
import { HeadraceError } from '../support/errors.js';
import { literal } from '../support/sql.js';
import { plural } from '../support/text.js';

/** The run's files, listed once: a retry reads the same ones. */
async function settleInputs({ store, plan, runId }: StepContext, request: RunRequest): Promise<RunInput[]> {
  const recorded = await readRunInputs(store.database, runId);
  if (recorded.length > 0) return recorded;
  const configured = plan.sources
    .flatMap(({ files }) => files)
    .map((reference) => reference.replaceAll('{date}', request.date));
  const inputs = request.inputs
    ? []
    : [...(await listInputs(configured, request.skipMissing)), ...(await inboxOf(store, plan.name).list())];
  for (const given of request.inputs ?? [])
    inputs.push(...(keyOfInput(given) ? [given] : await listInputs([given], request.skipMissing)));
  if (request.inputs?.length && inputs.length === 0 && !request.skipMissing) {
    throw new HeadraceError(
      `${request.inputs.join(', ')}: there is no file to read here. Hidden, lock and marker files are skipped.`,
    );
  }
  await recordRunInputs(store.database, runId, inputs);
  return readRunInputs(store.database, runId);
}

/** The merge may fall to another worker, so nothing stays on this one's disk. */
async function handOver(context: StepContext, batches: InputOutcome['batches'], folder: string): Promise<void> {
  const { store, runId } = context;
  for (const batch of batches.filter((each) => each.kind === 'staged')) {
    await placeParts(context, batch, folder);
    if (batch.rejects) await store.storage.adopt(join(folder, batch.rejects), `${stagingKey(runId)}/${batch.rejects}`);
    for (const name of [...batch.parts, batch.rejects ?? []].flat()) await rm(join(folder, name));
  }
}

async function stage(
  context: StepContext,
  request: RunRequest,
  input: string,
  seen: Set<string>,
  canBeKnown: boolean,
): Promise<InputOutcome['batches']> {
  const { store, plan, session, runId } = context;
  const folder = stagingFolder(store.settings, runId);
  const scratch = join(scratchFolder(store.settings, runId), randomUUID());
  for (const path of [folder, scratch]) await mkdir(path, { recursive: true });
  try {
    const batches = await stageInput(session, await fetchInput(store, input, scratch, session.signal), {
      pipeline: plan.name,
      sources: plan.sources,
      settings: request.read ?? {},
      situationDate: request.date,
      folder,
      scratch,
      progress: context.log,
      async isKnown(hash, source) {
        if (seen.has(`${source} ${hash}`)) return true;
        seen.add(`${source} ${hash}`);
        const same = `hash = ${literal(hash)} and source = ${literal(source)} and ${IN_USE} and not (${amongBatches('batch', request.withdraw ?? [])})`;
        return canBeKnown && (await readLedger(session, plan.name, same)).length > 0;
      },
      nextBatch: () => nextBatchNumber(store.database),
    });
    if (store.storage.isRemote) await handOver(context, batches, folder);
    return batches;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function summarise(inputs: RunInput[]): Outcome {
  const staged = stagedBatches(inputs);
  const known = batchesOf(inputs).filter(({ kind }) => kind === 'known');
  const rows = staged.reduce((sum, batch) => sum + batch.rows.read, 0);
  const names =
    known
      .slice(0, 5)
      .map(({ file }) => file)
      .join(', ') + (known.length > 5 ? ` and ${known.length - 5} more` : '');
  const repeats = known.length === 0 ? [] : [`Already ingested, so nothing was added from: ${names}.`];
  const detail = staged.length === 0 ? 'no new files' : `${plural(rows, 'row')} in ${plural(staged.length, 'file')}`;
  const absences = inputs.flatMap(({ outcome }) => outcome?.absence ?? []);
  return { detail, rows, warnings: [...absences, ...repeats, ...staged.flatMap((batch) => batch.warnings)] };
}

/** Stages each file as Parquet. A file that cannot be read is noted, and fails the run once the others are in bronze. */
export async function ingest(
  context: StepContext,
  request: RunRequest,
  { part, partsDone }: Sharing = {},
): Promise<Outcome> {
  const { store, plan, runId } = context;
  const inputs = await settleInputs(context, request);
  if (store.storage.isRemote && inputs.length > 1 && !part && !partsDone) {
    return { detail: `sharing out ${plural(inputs.length, 'file')}`, parts: Math.min(inputs.length, MAX_PARTS) };
  }
  const mine = inputs.filter((_, index) => !part || index % part.count === part.index);
  const seen = new Set(stagedBatches(mine).map(({ source, hash }) => `${source} ${hash}`));
  const hasHistory = await hasLedger(store.database, plan.name);

  for (const { position, input } of mine.filter(({ outcome }) => !outcome)) {
    const inboxStamp = await inboxOf(store, plan.name).stamp(input);
    const outcome: InputOutcome = { batches: [], inboxStamp };
    try {
      const batches = await stage(context, request, input, seen, hasHistory);
      const sample = batches.find((batch) => batch.kind === 'staged' && isSampleBatch(batch));
      if (sample && hasHistory && (await readStates(context, [LEDGER])).ledger.holds === 'real')
        throw sampleAmongRealRows(plan.name, sample.file);
      outcome.batches = batches;
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      if (request.skipMissing && error instanceof MissingInputError)
        outcome.absence = `Nothing new for ${request.date}. ${error.message}`;
      else outcome.refusal = error.message;
    }
    await recordOutcome(store.database, runId, position, outcome);
  }
  return summarise(await readRunInputs(store.database, runId));
}
