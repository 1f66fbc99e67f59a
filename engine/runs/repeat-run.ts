import { currentPlan } from '../definition/stored-plans.js';
import { createRun } from './create-run.js';
import { findRequest, findRun } from './history.js';
import type { RunRequest } from './run.js';
import type { Store } from '../lake/store/store.js';

/**
 * Records a run that does what is left of one that has ended, and gives its id. It takes today's plan, since an older
 * one would undo the edits made since.
 */
export async function repeatRun(store: Store, runId: string, idempotencyKey: string): Promise<string> {
  const { database } = store;
  const { pipeline, status, steps } = await findRun(database, runId);
  const earlier = await findRequest(database, runId);
  const merge = steps.find(({ kind }) => kind === 'merge');
  const request: RunRequest = { ...earlier, trigger: 'reset', deploys: undefined, reverts: undefined };
  // A path may hold a later file by now, which must not get this run's date.
  if (merge?.status === 'completed') Object.assign(request, { inputs: [], isBackfill: undefined, withdraw: undefined });
  // A merge that began may have committed, and would then take its files twice.
  if (merge?.startedAt) delete request.again;
  if (status === 'completed') delete request.choice;
  return createRun(store, (await currentPlan(database, pipeline)).plan, request, idempotencyKey);
}
