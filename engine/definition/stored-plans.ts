import type { Plan } from './pipeline.js';
import { asJson, storableText, type Queryable } from '../platform/postgres/database.js';
import { fingerprint } from '../platform/support/fingerprint.js';

// A worker has no pipeline files, only stored plans. A pipeline's current plan is its live one, which only a publication
// moves. Until the first publication, it is the one that was stored last.

export interface StoredPlan {
  id: string;
  plan: Plan;
}

const CURRENT = 'headrace.current_plans c join headrace.plans on id = plan_id';

/** Gives the plan's id. */
export async function storePlan(database: Queryable, plan: Plan): Promise<string> {
  const id = fingerprint(plan);
  await database.query(
    `with stored as (insert into headrace.plans values ($1, $2, $3) on conflict do nothing)
     insert into headrace.current_plans as c (pipeline, plan_id) values ($2, $1)
     on conflict (pipeline) do update set plan_id = $1 where not c.is_live`,
    [id, plan.name, asJson(plan)],
  );
  return id;
}

export async function planWithId(database: Queryable, id: string): Promise<Plan> {
  return (await database.query<StoredPlan>('select plan from headrace.plans where id = $1', [id]))[0]!.plan;
}

export async function currentPlan(database: Queryable, pipeline: string): Promise<StoredPlan> {
  const [row] = await database.query<StoredPlan>(`select id, plan from ${CURRENT} where c.pipeline = $1`, [pipeline]);
  if (!row) throw new Error(`No plan of ${pipeline} is stored`);
  return row;
}

/** Undefined before the first publication. */
export async function livePlanId(database: Queryable, pipeline: string): Promise<string | undefined> {
  const sql = 'select plan_id as id from headrace.current_plans where pipeline = $1 and is_live';
  return (await database.query<{ id: string }>(sql, [storableText(pipeline)]))[0]?.id;
}

/** Undefined before the first publication. */
export async function livePlan(database: Queryable, pipeline: string): Promise<Plan | undefined> {
  const id = await livePlanId(database, pipeline);
  return id === undefined ? undefined : planWithId(database, id);
}

export async function livePlans(database: Queryable): Promise<Plan[]> {
  const rows = await database.query<StoredPlan>(`select plan from ${CURRENT} where is_live order by c.pipeline`);
  return rows.map(({ plan }) => plan);
}
