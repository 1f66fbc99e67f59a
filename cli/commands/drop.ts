import { pipelineFolders } from '../../engine/definition/discover.js';
import { dropPipeline, holdingsOf, storedPipelines, type Holdings } from '../../engine/runs/erasure/drop-pipeline.js';
import { listed } from '../../engine/parse/wording.js';
import type { Queryable } from '../../engine/platform/postgres/database.js';
import { PUBLISH_URL } from '../../engine/publish/team-database.js';
import { unfinishedRuns } from '../../engine/runs/history.js';
import { applyScheduleChanges } from '../../engine/runs/schedules/apply.js';
import { listSchedules } from '../../engine/runs/schedules/schedules.js';
import { HeadraceError, NotFoundError } from '../../engine/platform/support/errors.js';
import { findSecret } from '../../engine/platform/support/secrets.js';
import { plural, suggestion } from '../../engine/platform/support/text.js';
import { TemporalSchedules } from '../../temporal/schedules.js';
import { note, print, printJson } from '../output/terminal.js';
import { withStack, withStore, type Stack } from '../stack/use.js';

async function requireHoldings(database: Queryable, pipeline: string): Promise<Holdings> {
  const stored = await storedPipelines(database);
  if (!stored.includes(pipeline))
    throw new NotFoundError(`Nothing of ${pipeline} is stored. ${suggestion(pipeline, stored)}`);
  return holdingsOf(database, pipeline);
}

function describe({ lakeTables, postgresTables, runs, modelVersions, schedules }: Holdings): string {
  const names = postgresTables.length > 0 ? ` (${listed(postgresTables)})` : '';
  return (
    `${plural(lakeTables.length, 'lake table')} with their files, ${plural(postgresTables.length, 'Postgres table')}${names}, ` +
    `${plural(modelVersions, 'model version')}, ${plural(schedules, 'schedule')}, ${plural(runs, 'run')}, its alerts and its inbox`
  );
}

async function requireIdle({ store, orchestrator }: Stack, pipeline: string): Promise<void> {
  const open = (await unfinishedRuns(store.database)).find((run) => run.pipeline === pipeline);
  if (open)
    throw new HeadraceError(
      `The run ${open.id} is ${open.status}. Wait for it or cancel it, and drop ${pipeline} then.`,
    );
  if (await orchestrator.isStreaming(pipeline))
    throw new HeadraceError(`${pipeline} is streaming. Stop it first: headrace stream ${pipeline} --stop`);
}

export function drop(pipeline: string, { yes, json }: { yes?: boolean; json?: boolean }): Promise<void> {
  if (!yes) {
    return withStore(async ({ database }) => {
      const holdings = await requireHoldings(database, pipeline);
      if (json) return printJson(holdings);
      print(
        `Dropping ${pipeline} removes ${describe(holdings)}. It cannot be undone.\nNothing was changed. To drop it, add --yes.`,
      );
    });
  }
  return withStack(async (stack) => {
    const { store, orchestrator } = stack;
    const holdings = await requireHoldings(store.database, pipeline);
    await dropPipeline(store, pipeline, {
      requireIdle: () => requireIdle(stack, pipeline),
      async removeSchedules() {
        const server = new TemporalSchedules(orchestrator);
        // Temporal may still have one that a deployment has just removed.
        await applyScheduleChanges(store.database, server);
        for (const schedule of await listSchedules(store.database, pipeline)) await server.remove(schedule);
      },
      log: note,
    });
    if (json) return printJson(holdings);
    print(`Dropped ${pipeline}: ${describe(holdings)}.`);
    if (findSecret(PUBLISH_URL)) print(`The copy in the database of ${PUBLISH_URL} is untouched.`);
    if (pipelineFolders().has(pipeline)) print('Its folder is untouched.');
  });
}
