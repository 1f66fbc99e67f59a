import { randomBytes } from 'node:crypto';
import { namesOf, tableOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { stepsOf } from './plan/steps.js';
import { livePlanId, planWithId, storePlan } from '../definition/stored-plans.js';
import type { Store } from '../lake/store/store.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';
import { requireNotDropping } from './erasure/dropping.js';
import { claimInbox } from './inbox-claims.js';
import type { RunRequest } from './run.js';
import { requireNotStopped } from './schedules/backfills.js';

async function recordSteps(transaction: Queryable, runId: string, plan: Plan, request: RunRequest): Promise<void> {
  const steps = stepsOf(plan, { purges: request.erase !== undefined, select: request.select });
  await transaction.query(
    `insert into headrace.run_steps (run_id, name, position, step)
     select $1, value ->> 'name', ordinality, value from json_array_elements($2) with ordinality`,
    [runId, asJson(steps)],
  );
}

/**
 * Records a run with its plan and steps, and gives its id: that of the earlier run, if one had this idempotency key.
 * Unless the request `deploys`, `plan` is the current one, or the files' of a pipeline that has no live version.
 */
export function createRun(store: Store, plan: Plan, request: RunRequest, idempotencyKey?: string): Promise<string> {
  if (typeof request.rebuild === 'string') tableOf(plan, request.rebuild);
  const startedAt = new Date().toISOString().replace(/\D/g, '');
  const id = `${plan.name}-${startedAt.slice(0, 8)}-${startedAt.slice(8, 14)}-${randomBytes(3).toString('hex')}`;

  return store.database.transaction(async (transaction) => {
    await requireNotDropping(transaction, plan.name);
    if (request.trigger === 'backfill' && request.backfillId) await requireNotStopped(transaction, request.backfillId);
    const claiming = await claimInbox(store, transaction, plan, request, idempotencyKey);
    const planId = await storePlan(transaction, plan);
    const [run] = await transaction.query<{ id: string }>(
      `insert into headrace.runs (id, pipeline, plan_id, request, idempotency_key) values ($1, $2, $3, $4, $5)
       on conflict (pipeline, idempotency_key) do update set idempotency_key = excluded.idempotency_key returning id`,
      [id, plan.name, planId, asJson(claiming), idempotencyKey],
    );
    if (run!.id === id) await recordSteps(transaction, id, plan, request);
    return run!.id;
  });
}

/** A run that deploys nothing takes the definition that is live when it starts. An older one would undo a deployment. */
export async function takeLivePlan(transaction: Queryable, runId: string): Promise<void> {
  const [run] = await transaction.query<{ pipeline: string; planId: string; request: RunRequest }>(
    'select pipeline, plan_id as "planId", request from headrace.runs where id = $1',
    [runId],
  );
  const { pipeline, planId, request } = run!;
  const liveId = request.deploys ? undefined : await livePlanId(transaction, pipeline);
  if (liveId === undefined || liveId === planId) return;

  const plan = await planWithId(transaction, liveId);
  if (!namesOf(plan.tables).includes(request.select ?? '')) delete request.select;
  const sql = 'update headrace.runs set plan_id = $2, request = $3 where id = $1';
  await transaction.query(sql, [runId, liveId, asJson(request)]);
  await transaction.query('delete from headrace.run_steps where run_id = $1', [runId]);
  await recordSteps(transaction, runId, plan, request);
}
