import type { Plan } from './pipeline.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';
import { fingerprint } from '../platform/support/fingerprint.js';

/** Makes `plan` the one that schedules and streams use, and gives its id. A worker has no pipeline files, only stored plans. */
export async function storePlan(database: Queryable, plan: Plan): Promise<string> {
  const id = fingerprint(plan);
  await database.query(
    `with stored as (insert into headrace.plans values ($1, $2, $3) on conflict do nothing)
     insert into headrace.current_plans (pipeline, plan_id) values ($2, $1)
     on conflict (pipeline) do update set plan_id = $1`,
    [id, plan.name, asJson(plan)],
  );
  return id;
}

/** Until it has, its current plan has built nothing, and may be replaced freely. */
export async function hasBeenRun(database: Queryable, pipeline: string): Promise<boolean> {
  const sql =
    'select from headrace.runs where pipeline = $1 union all select from headrace.streams where pipeline = $1 limit 1';
  return (await database.query(sql, [pipeline])).length > 0;
}

export async function currentPlanId(database: Queryable, pipeline: string): Promise<string | undefined> {
  const sql = 'select plan_id as id from headrace.current_plans where pipeline = $1';
  return (await database.query<{ id: string }>(sql, [pipeline]))[0]?.id;
}

/** The plan that a command last stored or ran. Were two in use at once, each would rebuild the other's tables. */
export async function currentPlan(database: Queryable, pipeline: string): Promise<{ id: string; plan: Plan }> {
  const [row] = await database.query<{ id: string; plan: Plan }>(
    'select id, plan from headrace.current_plans c join headrace.plans on id = plan_id where c.pipeline = $1',
    [pipeline],
  );
  if (!row) throw new Error(`No plan of ${pipeline} is stored`);
  return row;
}
