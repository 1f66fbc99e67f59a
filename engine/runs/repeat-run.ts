import type { InboxFile } from '../connectors/connector.js';
import { inboxOf } from '../connectors/inbox/inbox.js';
import type { Plan } from '../definition/pipeline.js';
import type { Store } from '../lake/store/store.js';
import type { Queryable } from '../platform/postgres/database.js';
import { createRun } from './create-run.js';
import { findRequest, findRun } from './history.js';
import { readRunInputs, type RunInput } from './run-inputs.js';
import type { Run, RunRequest } from './run.js';
import { isSealed } from '../connectors/inbox/sealed-urls.js';

type Trigger = 'retry' | 'reset';

/**
 * The inputs of an ended run that are worth reading again. A retry also reads what was loaded, since the usual reason
 * for one is that a path or a database now has the correction. A reset would give a later file there this run's date.
 */
function inputsToRead(run: Run, inputs: RunInput[], earlier: RunRequest, trigger: Trigger): RunInput[] {
  if (run.status === 'cancelled') return inputs;
  const hasRefusal = inputs.some(({ outcome }) => outcome?.fate === 'refused');
  // The unchanged parts of a snapshot are needed beside a corrected one.
  const isNeededPart = ({ outcome }: RunInput): boolean =>
    hasRefusal && outcome!.batches.some(({ kind, set }) => kind === 'known' && set);
  const mayBeCorrected = ({ reference }: RunInput): boolean =>
    trigger === 'retry' && !isSealed(reference) && !earlier.inbox?.some((file) => file.reference === reference);
  return inputs.filter((input) => input.outcome?.fate !== 'loaded' || mayBeCorrected(input) || isNeededPart(input));
}

/** Those inputs, with the files of the inbox where they lie now. */
async function inputsLeft(
  store: Store,
  run: Run,
  earlier: RunRequest,
  trigger: Trigger,
): Promise<Pick<RunRequest, 'inbox' | 'pending'>> {
  const isMerged = run.steps.some(({ kind, status }) => kind === 'merge' && status === 'completed');
  if (trigger === 'reset' && isMerged && run.status !== 'cancelled') return { inbox: [], pending: [] };

  const listed = await readRunInputs(store.database, run.id);
  const left = new Map(inputsToRead(run, listed, earlier, trigger).map((input) => [input.reference, input]));
  const inbox = inboxOf(store, run.pipeline);
  const files: InboxFile[] = [];
  for (const file of earlier.inbox ?? []) {
    const fate = left.get(file.reference)?.outcome?.fate;
    if (!left.delete(file.reference) && listed.length > 0) continue;
    const folder = run.status === 'cancelled' ? '.cancelled' : fate && (fate === 'refused' ? '.refused' : '.done');
    if (!folder || file.stamp === undefined || (await inbox.isWaiting(file))) files.push(file);
    else files.push({ ...file, reference: inbox.archived(file, `${folder}/${run.id}`), stamp: undefined });
  }
  const pending = [...left.values()].map(({ connector, reference, origin, isListed }) => ({
    connector,
    reference,
    origin,
    isListed,
  }));
  return { inbox: earlier.inbox && files, pending: listed.length > 0 ? pending : earlier.pending };
}

/** Records a run that does what is left of one that has ended, and gives its id. `options` replace that run's. It never deploys. */
export async function repeatRun(
  store: Store,
  plan: Plan,
  runId: string,
  trigger: Trigger,
  { idempotencyKey, options = {} }: { idempotencyKey?: string; options?: Partial<RunRequest> } = {},
): Promise<string> {
  const run = await findRun(store.database, runId);
  const earlier = await findRequest(store.database, runId);
  const request: RunRequest = {
    ...earlier,
    ...options,
    read: { ...earlier.read, ...options.read },
    ...(await inputsLeft(store, run, earlier, trigger)),
    trigger,
    repeats: earlier.repeats ?? runId,
  };
  for (const name of ['deploys', 'reverts', 'vanished', 'inboxError'] as const) delete request[name];
  if (run.status === 'completed') delete request.choice;
  return createRun(store, plan, request, idempotencyKey);
}

/** Whether the run that this one repeats, or another repeat of it, has loaded rows. `again` would then double them. */
export async function wasLoadedBefore(database: Queryable, runId: string, { repeats }: RunRequest): Promise<boolean> {
  const sql = `select from headrace.runs
    where $2 in (id, request ->> 'repeats') and id <> $1 and (rows ->> 'accepted')::bigint > 0`;
  return repeats !== undefined && (await database.query(sql, [runId, repeats])).length > 0;
}
