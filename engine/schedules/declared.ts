import { join } from 'node:path';
import { DEFINITION_FILE, pipelineFolders } from '../definition/discover.js';
import { evaluateDefaultExport } from '../definition/evaluate.js';
import { checkDefinition } from '../definition/schema.js';
import { UserFile } from '../definition/user-file.js';
import { compilePipeline } from '../plans/load.js';
import type { Database } from '../postgres/database.js';
import { HeadraceError } from '../support/errors.js';
import { declareSchedules } from './schedules.js';

/** Reading a definition takes a fraction of the time that binding its queries does. */
async function actsByTheClock(folder: string): Promise<boolean> {
  const file = new UserFile(join(folder, DEFINITION_FILE));
  const { schedules, staleAfterHours } = checkDefinition(await evaluateDefaultExport(file), file);
  return Object.keys({ ...schedules, ...staleAfterHours }).length > 0;
}

/** Stores the plan and schedules of each pipeline that acts by the clock, or did. Gives a warning for each broken one. */
export async function storeDeclarations(database: Database): Promise<string[]> {
  const known = await database.query<{ pipeline: string }>(
    `select pipeline from headrace.schedules
     union select c.pipeline from headrace.current_plans c join headrace.plans on id = plan_id
     where plan ->> 'staleAfterHours' <> '{}'`,
  );
  const warnings: string[] = [];
  for (const [name, folder] of pipelineFolders()) {
    try {
      if (known.some(({ pipeline }) => pipeline === name) || (await actsByTheClock(folder)))
        await declareSchedules(database, await compilePipeline(folder));
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      warnings.push(`The schedules of ${name} stay as they were, since it does not compile: ${error.message}`);
    }
  }
  return warnings;
}
