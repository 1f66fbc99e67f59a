import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DEFINITION_FILE, pipelineFolders } from '../../definition/discover.js';
import { evaluateDefaultExport } from '../../definition/evaluate.js';
import type { Plan } from '../../definition/pipeline.js';
import { checkDefinition } from '../../definition/schema.js';
import { UserFile } from '../../definition/user-file.js';
import { compilePipeline } from '../../tables/load-plan.js';
import type { Database } from '../../platform/postgres/database.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { declareSchedules } from './schedules.js';

/** Reading a definition takes a fraction of the time that binding its queries does. */
async function actsByTheClock(folder: string): Promise<boolean> {
  const file = new UserFile(join(folder, DEFINITION_FILE));
  const { schedules, staleAfterHours } = checkDefinition(await evaluateDefaultExport(file), file);
  return Object.keys({ ...schedules, ...staleAfterHours }).length > 0;
}

/** The parts of a plan that a scheduled run follows, as they are stored. */
const runPartsOf = ({ sources, tables, models, checks, alerts }: Plan): unknown =>
  JSON.parse(JSON.stringify({ sources, tables, models, checks, alerts }));

/** Stores the schedules of each pipeline that acts by the clock, or did. Gives a warning for each broken one. */
export async function storeDeclarations(database: Database): Promise<string[]> {
  const known = await database.query<{ pipeline: string }>(
    `select pipeline from headrace.schedules
     union select c.pipeline from headrace.current_plans c join headrace.plans on id = plan_id
     where plan ->> 'staleAfterHours' <> '{}'`,
  );
  const warnings: string[] = [];
  for (const [name, folder] of pipelineFolders()) {
    try {
      if (!known.some(({ pipeline }) => pipeline === name) && !(await actsByTheClock(folder))) continue;
      const plan = await compilePipeline(folder);
      if (!isDeepStrictEqual(runPartsOf(await declareSchedules(database, plan)), runPartsOf(plan)))
        warnings.push(
          `${name} has been edited since its last run. Schedules keep the earlier definition until: headrace run ${name}`,
        );
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      warnings.push(`The schedules of ${name} stay as they were, since it does not compile: ${error.message}`);
    }
  }
  return warnings;
}
