import { setTimeout as sleep } from 'node:timers/promises';
import type { Plan } from '../engine/definition/pipeline.js';
import { shareInputs } from '../engine/inbox/uploads.js';
import { createRun } from '../engine/runs/create-run.js';
import { findRun, graphOf } from '../engine/runs/history.js';
import type { Run, RunRequest } from '../engine/runs/run.js';
import { requestStart } from '../engine/runs/start-requests.js';
import { HeadraceError, messageOf } from '../engine/support/errors.js';
import { workflowUrl } from '../temporal/settings.js';
import { onInterrupt } from './interrupt.js';
import { Progress } from './output/progress.js';
import { summaryOf } from './output/summary.js';
import { note, print, printJson } from './output/terminal.js';
import type { Stack } from './stack/use.js';

const POLL_MS = 100;
const PATIENCE_MS = 1000;
const MAX_OUTAGE_MS = 120_000;

/** Calls `show` with the run as it goes, until it ends. It rides out a restart of Postgres, as the run itself does. */
export async function followRun({ store }: Stack, id: string, show: (run: Run) => void): Promise<Run> {
  for (let lastSeen = Date.now(); ; await sleep(POLL_MS)) {
    try {
      const run = await findRun(store.database, id);
      show(run);
      if (run.finishedAt) return run;
      lastSeen = Date.now();
    } catch (error) {
      if (Date.now() - lastSeen < MAX_OUTAGE_MS) continue;
      throw new HeadraceError(`Lost sight of the run ${id}: ${messageOf(error)}. It resumes when Postgres is back.`);
    }
  }
}

/** Starts a run and follows it with progress. Ctrl-C cancels it. */
export async function runToEnd(stack: Stack, plan: Plan, request: RunRequest): Promise<Run> {
  const { store, orchestrator } = stack;
  const id = await createRun(store.database, plan, {
    ...request,
    inputs: request.inputs && (await shareInputs(store, request.inputs)),
  });
  const graph = graphOf(await findRun(store.database, id));
  const askedAt = Date.now();
  let starting: Promise<void> | undefined;
  // Should this fail too, a worker starts the run later: it is on record.
  const startHere = (): Promise<void> => (starting ??= orchestrator.startRun(graph).catch(() => {}));
  await requestStart(store.database, id).catch(startHere);
  const stopListening = onInterrupt(() => {
    note('Cancelling. What is already in the lake is kept, and the next run finishes it.');
    startHere()
      .then(() => orchestrator.cancel(id))
      .catch(() => {});
  });
  try {
    note(`Run ${id}`);
    const progress = new Progress();
    return await followRun(stack, id, (run) => {
      if (run.status === 'queued' && Date.now() - askedAt > PATIENCE_MS) void startHere();
      progress.show(run);
    });
  } finally {
    stopListening();
  }
}

/** Prints how a run ended, and sets the exit code. */
export async function reportRun({ store, orchestrator }: Stack, run: Run, json = false): Promise<void> {
  const failure = run.status === 'completed' ? undefined : (run.error ?? 'The run was cancelled.');
  if (failure) process.exitCode = 1;
  if (json)
    printJson({
      ...run,
      ...(failure && { status: 'failed', error: failure }),
      temporalUrl: workflowUrl(orchestrator.settings, run.id),
    });
  if (failure) note(`\n${[...run.warnings, failure].join('\n')}`);
  else if (!json) print(`\n${await summaryOf(store, run)}`);
}
