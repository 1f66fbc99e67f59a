import type { InboxFile } from '../connectors/connector.js';
import { inboxOf } from '../connectors/inbox/inbox.js';
import type { Plan } from '../definition/pipeline.js';
import type { Store } from '../lake/store/store.js';
import type { Queryable } from '../platform/postgres/database.js';
import { createRun } from './create-run.js';
import { findRequest, findRun } from './history.js';
import { readRunInputs, type RunInput } from './run-inputs.js';
import type { Run, RunRequest } from './run.js';

/** The inputs of an ended run whose rows are not in bronze. A loaded path may hold a later file by now. */
function unloaded({ status }: Run, inputs: RunInput[]): RunInput[] {
  if (status === 'cancelled') return inputs;
  const hasRefusal = inputs.some(({ outcome }) => outcome?.fate === 'refused');
  // The unchanged parts of a snapshot are needed beside a corrected one.
  const isNeededPart = ({ outcome }: RunInput): boolean =>
    hasRefusal && outcome!.batches.some(({ kind, set }) => kind === 'known' && set);
  return inputs.filter((input) => input.outcome?.fate !== 'loaded' || isNeededPart(input));
}

/** What is left to read of an ended run's inputs, with the files of the inbox where they lie now. */
async function inputsLeft(store: Store, run: Run, earlier: RunRequest): Promise<Pick<RunRequest, 'inbox' | 'pending'>> {
  const isMerged = run.steps.some(({ kind, status }) => kind === 'merge' && status === 'completed');
  if (isMerged && run.status !== 'cancelled') return { inbox: [], pending: [] };
  const listed = await readRunInputs(store.database, run.id);
  const left = new Map(unloaded(run, listed).map((input) => [input.reference, input]));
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

/** Records a run that does what is left of one that has ended, and gives its id. It never deploys. */
export async function repeatRun(
  store: Store,
  plan: Plan,
  runId: string,
  trigger: 'retry' | 'reset',
  idempotencyKey?: string,
): Promise<string> {
  const run = await findRun(store.database, runId);
  const earlier = await findRequest(store.database, runId);
  const request: RunRequest = {
    ...earlier,
    ...(await inputsLeft(store, run, earlier)),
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
