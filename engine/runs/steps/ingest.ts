import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Input } from '../../connectors/connector.js';
import { runConnector, runConnectors } from '../../connectors/index.js';
import { stageInput, type StageOptions } from '../../connectors/stage-input.js';
import { MissingInputError } from '../../parse/inputs.js';
import { setNameOf, type BatchIdentity, type StagedBatch } from '../../parse/types.js';
import { isInUse } from '../../bronze/batch-states.js';
import { placeParts } from '../../bronze/bronze.js';
import { nextBatchNumber } from '../../lake/ledger.js';
import type { Outcome, StepContext } from '../../lake/step-context.js';
import { withoutPasswords } from '../../platform/support/urls.js';
import { requireErasuresFollowed } from '../erasure/lapses.js';
import { wasLoadedBefore } from '../repeat-run.js';
import {
  amendRequest,
  readRunInputs,
  recordOutcome,
  recordRunInputs,
  type InputOutcome,
  type RunInput,
} from '../run-inputs.js';
import type { RunRequest } from '../run.js';
import { isSampleBatch } from '../../definition/samples/label.js';
import { requireNoRealRows } from '../../bronze/sample-rule.js';
import { skippedWarnings } from '../../bronze/skipped-warnings.js';
import { readErasures } from '../../lake/store/erasures.js';
import { scratchFolder, stagingFolder, stagingKey } from '../../lake/store/folders.js';
import { MAX_PARTS, type Sharing } from '../../lake/store/parts.js';
import { sum } from '../../platform/support/collections.js';
import { mayFail } from '../optional-sources.js';
import { HeadraceError, messageOf } from '../../platform/support/errors.js';
import { plural } from '../../platform/support/text.js';
import { followSources } from './follow-sources.js';
import { KnownContent, readKnownContent } from './known-content.js';

/** Temporal tries a step more often, but an optional source must not use up those attempts. */
const OPTIONAL_ATTEMPTS = 3;

/** The run's inputs, listed once: a retry reads the same ones. */
async function settleInputs(context: StepContext, request: RunRequest): Promise<RunInput[]> {
  const { store, runId } = context;
  const recorded = await readRunInputs(store.database, runId);
  if (recorded.length > 0) return recorded;
  const inputs = [];
  for (const connector of runConnectors(context, request))
    inputs.push((await connector.list()).map((input) => ({ ...input, connector: connector.name })));
  const isDue = ({ connector, reference }: Input & { connector: string }): boolean =>
    connector === 'file' || (request.pending?.some((input) => input.reference === reference) ?? true);
  await recordRunInputs(store.database, runId, inputs.flat().filter(isDue));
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

/** Stages one input. One that cannot be read is noted, and fails the run once the others are in bronze. */
async function stage(
  context: StepContext,
  request: RunRequest,
  input: RunInput,
  knownAs: StageOptions['knownAs'],
): Promise<InputOutcome> {
  const { store, plan, session, runId } = context;
  const connector = runConnector(context, request, input.connector);
  const folder = stagingFolder(store.settings, runId);
  const scratch = join(scratchFolder(store.settings, runId), randomUUID());
  try {
    const batches = await stageInput(session, connector, input, {
      pipeline: plan.name,
      sources: plan.sources,
      settings: request.read ?? {},
      situationDate: request.date,
      folder,
      scratch,
      progress: context.showProgress,
      knownAs,
      erasures: await readErasures(store.database, plan.name),
      nextBatch: () => nextBatchNumber(store.database),
    });
    const sample = batches.find((batch) => batch.kind === 'staged' && isSampleBatch(batch));
    if (sample) await requireNoRealRows(context, sample.file);
    if (store.storage.isRemote) await handOver(context, batches, folder);
    return { batches };
  } catch (error) {
    const givesUp =
      (context.attempt ?? 1) >= OPTIONAL_ATTEMPTS && !session.signal.aborted && mayFail(plan, request, input);
    if (!(error instanceof HeadraceError) && !givesUp) throw error;
    const isMissing = error instanceof MissingInputError;
    return request.skipMissing && isMissing
      ? { batches: [], absence: `Nothing new for ${request.date}. ${error.message}` }
      : { batches: [], refusal: withoutPasswords(messageOf(error)), isMissing };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

const stagedIn = (inputs: RunInput[]): StagedBatch[] =>
  inputs.flatMap(({ outcome }) => outcome?.batches ?? []).filter((batch) => batch.kind === 'staged');

/** Reads again the unchanged parts of each snapshot in which other parts have changed. */
async function completeSnapshots(
  context: StepContext,
  request: RunRequest,
  inputs: RunInput[],
  known: KnownContent,
): Promise<void> {
  const incomplete = known.incompleteSets(known.batchesOf(inputs));
  const isNeeded = (batch: BatchIdentity): boolean => incomplete.has(setNameOf(batch));
  for (const input of inputs) {
    if (!input.outcome?.batches.some((batch) => batch.kind === 'known' && isNeeded(batch))) continue;
    const reread = await stage(context, request, input, (batch, earlier) =>
      isNeeded(batch) ? undefined : known.knownAs(batch, earlier),
    );
    await recordOutcome(context.store.database, context.runId, input.position, { ...reread, isReread: true });
  }
}

/** Stages each of the run's inputs as Parquet. */
export async function ingest(
  context: StepContext,
  request: RunRequest,
  { part, partsDone }: Sharing = {},
): Promise<Outcome> {
  const { store, runId } = context;
  const readInputs = (): Promise<RunInput[]> => readRunInputs(store.database, runId);
  if (!part && !partsDone) {
    await followSources(context, request);
    if (request.again && (await wasLoadedBefore(store.database, runId, request)))
      await amendRequest(store.database, runId, Object.assign(request, { again: false }));
  }
  await requireErasuresFollowed(store.database, context.plan);
  const inputs = await settleInputs(context, request);
  if (store.storage.isRemote && inputs.length > 1 && !part && !partsDone) {
    return { detail: `sharing out ${plural(inputs.length, 'file')}`, parts: Math.min(inputs.length, MAX_PARTS) };
  }
  const known = await readKnownContent(context, request, inputs);
  const mine = inputs.filter((_, index) => !part || index % part.count === part.index);
  for (const input of mine.filter(({ outcome }) => !outcome)) {
    const staged = stagedIn(mine);
    input.outcome = await stage(context, request, input, (batch, earlier) =>
      known.knownAs(batch, [...staged, ...earlier]),
    );
    await recordOutcome(store.database, runId, input.position, input.outcome);
  }
  if (part) return { detail: plural(mine.length, 'file') };
  await completeSnapshots(context, request, await readInputs(), known);

  const done = await readInputs();
  const batches = known.batchesOf(done);
  const staged = batches.filter((batch) => batch.kind === 'staged');
  const rows = sum(staged.map((batch) => batch.rows.read));
  const warnings = [
    ...done.flatMap(({ outcome }) => outcome?.absence ?? []),
    ...(await skippedWarnings(
      context,
      batches.filter((batch) => batch.kind === 'known'),
      known.ledger.filter(isInUse),
    )),
    ...staged.flatMap((batch) => batch.warnings),
  ];
  const [one, many] = inputs.every(({ connector }) => connector === 'file') ? ['file', 'files'] : ['batch', 'batches'];
  const detail =
    staged.length === 0 ? `no new ${many}` : `${plural(rows, 'row')} in ${plural(staged.length, one, many)}`;
  return { detail, rows, warnings };
}
