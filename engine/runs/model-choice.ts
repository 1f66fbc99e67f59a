import type { ModelPlan } from '../definition/model.js';
import { ModelRegistry } from '../models/registry.js';
import type { Plan } from '../definition/pipeline.js';
import type { Queryable } from '../platform/postgres/database.js';
import type { RunRequest } from './run.js';
import { chosenVersion } from '../models/promotion.js';
import { today } from '../platform/support/dates.js';
import { unfinishedRuns } from './history.js';

/** The request of a run that promotes `version`, or without one rolls back. */
export async function choiceRequest(
  database: Queryable,
  plan: Plan,
  model: ModelPlan,
  version?: number,
): Promise<RunRequest> {
  // A run that is still open may change what a rollback goes back from.
  const isSettled = !(await unfinishedRuns(database)).some(({ pipeline }) => pipeline === plan.name);
  if (version !== undefined || isSettled) await chosenVersion(new ModelRegistry(database, plan.name), model, version);
  return { trigger: 'model', date: today(), inputs: [], choice: { model: model.name, version } };
}
