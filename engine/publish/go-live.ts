import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import type { TablePlan } from '../definition/table.js';
import { sourceWatermark, type States } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import type { Publication } from '../lake/store/publication.js';
import { ModelRegistry, publishStagedSql } from '../models/registry.js';
import { asJson } from '../platform/postgres/database.js';
import { postgresLiteral } from '../platform/postgres/literal.js';
import { StaleTableError } from '../tables/checks/up-to-date.js';
import type { CheckScope } from '../tables/checks/checks.js';

// All that goes live with the rows, and so in the Postgres transaction that publishes them.

/** How far back `revert` can go. */
const KEPT_PLANS = 50;

export interface Deployment extends CheckScope {
  /** The id of the context's plan. */
  planId: string;
  /** The plan that it replaces is not one to go back to. */
  reverts?: boolean;
}

export type LiveVersion = Pick<Publication, 'planId' | 'earlierPlanIds' | 'snapshots' | 'ledgerPosition'>;

function earlierPlanIds({ planId, reverts }: Deployment, previous: Publication | undefined): string[] {
  if (!previous || previous.planId === planId) return previous?.earlierPlanIds ?? [];
  const { earlierPlanIds: earlier } = previous;
  return reverts && earlier.includes(planId)
    ? earlier.slice(0, earlier.lastIndexOf(planId))
    : [...earlier, previous.planId].slice(-KEPT_PLANS);
}

/** A stream may have committed a batch since the tables were refreshed. */
function positionRead({ tables }: Plan, states: States): number {
  const behind = tables.flatMap(({ name, source }) => {
    const read = states.tables[name]?.source?.position ?? 0;
    return source !== undefined && read < sourceWatermark(states.ledger, source).position ? [read] : [];
  });
  return Math.min(states.ledger.position, ...behind);
}

export function liveVersionOf(
  plan: Plan,
  deployment: Deployment,
  states: States,
  previous: Publication | undefined,
): LiveVersion {
  const { planId, only, erases } = deployment;
  const due = namesOf(only ?? plan.tables);
  const left = Object.entries(previous?.snapshots ?? {}).filter(([name]) => namesOf(plan.tables).includes(name));
  return {
    planId,
    earlierPlanIds: earlierPlanIds(deployment, previous),
    snapshots: Object.fromEntries([...left, ...due.map((name) => [name, states.snapshot] as const)]),
    ledgerPosition: only || erases ? (previous?.ledgerPosition ?? 0) : positionRead(plan, states),
  };
}

/** Gives the models of `tables` for which this run has staged something. Throws unless each gave its table's scores. */
export async function stagedModels(context: StepContext, tables: TablePlan[], states: States): Promise<string[]> {
  const registry = new ModelRegistry(context.store.database, context.plan.name, context.runId);
  const staged: string[] = [];
  for (const { name, model } of tables) {
    if (model === undefined) continue;
    const { version, hasStaged } = await registry.standing(model);
    if (version !== (states.tables[name]?.modelVersion ?? null))
      throw new StaleTableError(`${name} does not have the scores of the version that is to be live`);
    if (hasStaged) staged.push(model);
  }
  return staged;
}

/** Makes the declared schedules those of `plan`. One that is paused stays paused. */
export function declareSchedulesSql({ name, schedules }: Plan): string {
  const pipeline = postgresLiteral(name);
  return `
    with declared as (
      select value ->> 'name' as name, value - 'name' as timing from jsonb_array_elements(${postgresLiteral(asJson(schedules))})
    ), removed as (
      delete from headrace.schedules where pipeline = ${pipeline} and is_declared and name not in (select name from declared)
      returning name
    ), changed as (
      insert into headrace.schedules as old select ${pipeline}, name, timing, true from declared
      on conflict (pipeline, name) do update set timing = excluded.timing, is_declared = true
      where not old.is_declared or old.timing::jsonb <> excluded.timing::jsonb
      returning name
    )
    insert into headrace.schedule_changes (pipeline, name)
    select ${pipeline}, name from removed union all select ${pipeline}, name from changed`;
}

export function goLiveSql(
  { plan, runId }: StepContext,
  { planId, snapshots }: LiveVersion,
  previous: Publication | undefined,
  models: string[],
): string {
  const pipeline = postgresLiteral(plan.name);
  const deploying = [
    `update headrace.current_plans set plan_id = ${postgresLiteral(planId)}, is_live = true where pipeline = ${pipeline}`,
    declareSchedulesSql(plan),
  ];
  return [
    `update headrace.versions set live_until = now() where pipeline = ${pipeline} and live_until is null`,
    `insert into headrace.versions values (${pipeline}, ${postgresLiteral(asJson(snapshots))}, now())`,
    ...(previous?.planId === planId ? [] : deploying),
    ...models.map((model) => publishStagedSql(plan.name, model, runId)),
  ].join(';\n');
}
