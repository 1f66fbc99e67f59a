import { randomUUID } from 'node:crypto';
import { raiseQueryAlerts } from '../alerts/query-alerts.js';
import type { ModelPlan } from '../definition/model.js';
import { readStates } from '../lake/state.js';
import type { Workspace } from '../lake/workspace.js';
import { ModelRegistry } from '../models/registry.js';
import { settleModel } from '../models/training.js';
import { OutOfStepError } from '../publishing/in-step.js';
import { publishStreamTable, publishTables } from '../publishing/publish.js';
import { isSqlMistake } from '../support/duckdb.js';
import { HeadraceError } from '../support/errors.js';
import { advanceTables } from './advance-tables.js';
import { betweenMicroBatches } from './beside-stream.js';
import { tablesBehind } from './definition.js';

/** A new version has every row scored and published again. On a larger table that would hold the stream up. */
const MAX_ROWS_TO_RETRAIN = 50_000;

async function trainIfCheapOrMissing(workspace: Workspace, model: ModelPlan): Promise<void> {
  const live = await new ModelRegistry(workspace.store.database, workspace.plan.name).live(model.name);
  const rows = (await readStates(workspace, [model.from])).tables[model.from]?.rows ?? 0;
  const mayTrain =
    !live || live.isSample || live.parameters.fingerprint !== model.fingerprint || rows <= MAX_ROWS_TO_RETRAIN;
  // A run trains a model once at most, so each time counts as a run of its own.
  const runId = `${workspace.runId}-${randomUUID().slice(0, 8)}`;
  await settleModel({ ...workspace, runId }, model, mayTrain ? 'auto' : 'never');
}

export interface Followed {
  /** Why nothing was published: a check that failed, or a query that cannot take the rows. */
  problem?: string;
  warnings: string[];
}

async function follow(workspace: Workspace, work: () => Promise<string[]>): Promise<Followed> {
  for (;;) {
    try {
      return { warnings: await betweenMicroBatches(workspace, work) };
    } catch (error) {
      if (error instanceof HeadraceError || isSqlMistake(error)) return { problem: error.message, warnings: [] };
      // A run's step landed between two of ours. A run has only so many.
      if (!(error instanceof OutOfStepError)) throw error;
    }
  }
}

/** Takes what is new in bronze to the stream's own table in Postgres. */
export function followAtOnce(workspace: Workspace): Promise<Followed> {
  const { plan } = workspace;
  return follow(workspace, async () => {
    await advanceTables(workspace, tablesBehind(plan, plan.stream!.table));
    await publishStreamTable(workspace);
    return [];
  });
}

/** Does what a run does after its merge: all tables, models, checks, one publication, and alerts. */
export function followWithAll(workspace: Workspace): Promise<Followed> {
  return follow(workspace, async () => {
    await advanceTables(workspace, workspace.plan.tables, trainIfCheapOrMissing);
    const { warnings = [] } = await publishTables(workspace);
    return [...warnings, ...(await raiseQueryAlerts(workspace))];
  });
}
