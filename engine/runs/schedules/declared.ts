import { join } from 'node:path';
import { DEFINITION_FILE, pipelineFolders } from '../../definition/discover.js';
import { evaluateDefaultExport } from '../../definition/evaluate.js';
import type { Plan } from '../../definition/pipeline.js';
import { checkDefinition } from '../../definition/schema.js';
import { UserFile } from '../../definition/user-file.js';
import { compilePipeline, loadPlan } from '../../tables/load-plan.js';
import type { Database, Queryable } from '../../platform/postgres/database.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { declareSchedulesSql } from '../../publish/go-live.js';
import { differencesBetween } from '../../definition/differences.js';
import { livePlan, livePlanId, storePlan } from '../../definition/stored-plans.js';

/** Reading a definition takes a fraction of the time that binding its queries does. */
async function actsByTheClock(folder: string): Promise<boolean> {
  const file = new UserFile(join(folder, DEFINITION_FILE));
  const { schedules, staleAfterHours } = checkDefinition(await evaluateDefaultExport(file), file);
  return Object.keys({ ...schedules, ...staleAfterHours }).length > 0;
}

/** Until a pipeline has a live version, its files stand in for one. Gives the plan that its schedules run. */
export async function adoptUnlessLive(database: Database, pipeline: string): Promise<Plan> {
  const live = await livePlan(database, pipeline);
  if (live) return live;
  const plan = await loadPlan(pipeline);
  await database.transaction(async (transaction) => {
    // Storing it locks its row against a first publication.
    await storePlan(transaction, plan);
    if (!(await livePlanId(transaction, pipeline))) await transaction.query(declareSchedulesSql(plan));
  });
  return plan;
}

export interface Declarations {
  /** The pipelines that act by the clock, or did, and have no live version. */
  drafts: Plan[];
  /** Of files that are broken, or not yet deployed. */
  warnings: string[];
}

/** Compares the files with what is stored, and changes nothing. */
export async function readDeclarations(database: Queryable): Promise<Declarations> {
  const known = await database.query<{ pipeline: string }>(
    `select pipeline from headrace.schedules
     union select c.pipeline from headrace.current_plans c join headrace.plans on id = plan_id
     where plan ->> 'staleAfterHours' <> '{}'`,
  );
  const found: Declarations = { drafts: [], warnings: [] };
  for (const [name, folder] of pipelineFolders()) {
    try {
      if (!known.some(({ pipeline }) => pipeline === name) && !(await actsByTheClock(folder))) continue;
      const [plan, live] = [await compilePipeline(folder), await livePlan(database, name)];
      if (!live) found.drafts.push(plan);
      else if (differencesBetween(live, plan).length > 0)
        found.warnings.push(
          `${name} has been edited since its last run. Schedules keep the earlier definition until: headrace run ${name}`,
        );
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      found.warnings.push(`The schedules of ${name} stay as they were, since it does not compile: ${error.message}`);
    }
  }
  return found;
}
