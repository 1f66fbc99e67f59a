import { carryOverSources, deleteSources, mayHaveRenames } from '../../bronze/renames.js';
import type { Plan } from '../../definition/pipeline.js';
import { livePlan, livePlanId, planWithId } from '../../definition/stored-plans.js';
import { hasLedger } from '../../lake/layout.js';
import { LEDGER } from '../../lake/names.js';
import { readStates } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { planIdOfRun } from '../history.js';
import { amendRequest } from '../run-inputs.js';
import type { RunRequest } from '../run.js';
import { betweenMicroBatches } from '../streams/beside-stream.js';
import { isStreamHeld } from '../streams/hold.js';

async function ifSourcesDiffer(context: StepContext, work: (live?: Plan) => Promise<void>): Promise<void> {
  const { store, plan } = context;
  if (!(await hasLedger(store.database, plan.name))) return;
  const live = await livePlan(store.database, plan.name);
  if (mayHaveRenames(plan, live, (await readStates(context, [LEDGER])).ledger))
    await betweenMicroBatches(context, () => work(live));
}

/** Before anything is read: carries renamed sources over, and refuses a deployment from which one with rows has vanished. */
export function followSources(context: StepContext, request: RunRequest): Promise<void> {
  return ifSourcesDiffer(context, async (live) => {
    const vanished = await carryOverSources(context, live, request.allowDeletes);
    if (request.allowDeletes && vanished.length > 0)
      await amendRequest(context.store.database, context.runId, Object.assign(request, { vanished }));
  });
}

/** At a deployment's end. If it is live, its vanished sources are deleted. If not, the renamed ones get their names back. */
export async function settleSources(context: StepContext, { vanished }: RunRequest): Promise<void> {
  const { store, plan, runId } = context;
  const liveId = await livePlanId(store.database, plan.name);
  if (liveId === undefined) return;
  if (liveId === (await planIdOfRun(store.database, runId))) return vanished && deleteSources(context, vanished);
  const asLive = { ...context, plan: await planWithId(store.database, liveId) };
  // A fault here must not keep the run open. The next run or stream does the same.
  await ifSourcesDiffer(asLive, async (live) => void (await carryOverSources(asLive, live))).catch(() => {});
}

/** A stream takes back the old names after a deployment that failed, but never from one that is under way. */
export function followSourcesInStream(context: StepContext, planId: string): Promise<void> {
  return ifSourcesDiffer(context, async (live) => {
    if (!(await isStreamHeld(context.store.database, context.plan.name, planId))) await carryOverSources(context, live);
  });
}
