import { randomBytes } from 'node:crypto';
import { tableOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { stepsOf } from './plan/steps.js';
import { storePlan } from '../definition/stored-plans.js';
import { asJson, type Database } from '../platform/postgres/database.js';
import { requireNotDropping } from './erasure/dropping.js';
import type { RunRequest } from './run.js';

/** Records a run with its plan and steps, and gives its id: that of the earlier run, if one had this idempotency key. */
export function createRun(
  database: Database,
  plan: Plan,
  request: RunRequest,
  idempotencyKey?: string,
): Promise<string> {
  if (typeof request.rebuild === 'string') tableOf(plan, request.rebuild);
  const steps = stepsOf(plan, { purges: request.erase !== undefined, select: request.select });
  const startedAt = new Date().toISOString().replace(/\D/g, '');
  const id = `${plan.name}-${startedAt.slice(0, 8)}-${startedAt.slice(8, 14)}-${randomBytes(3).toString('hex')}`;

  return database.transaction(async (transaction) => {
    await requireNotDropping(transaction, plan.name);
    const planId = await storePlan(transaction, plan);
    const [run] = await transaction.query<{ id: string }>(
      `insert into headrace.runs (id, pipeline, plan_id, request, idempotency_key) values ($1, $2, $3, $4, $5)
       on conflict (pipeline, idempotency_key) do update set idempotency_key = excluded.idempotency_key returning id`,
      [id, plan.name, planId, asJson(request), idempotencyKey],
    );
    if (run!.id !== id) return run!.id;
    await transaction.query(
      `insert into headrace.run_steps (run_id, name, position, step)
       select $1, value ->> 'name', ordinality, value from json_array_elements($2) with ordinality`,
      [id, asJson(steps)],
    );
    return id;
  });
}
