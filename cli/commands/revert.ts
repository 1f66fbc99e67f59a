import { UsageError } from '../../engine/platform/support/errors.js';
import { announceDeployment } from '../deploy.js';
import { note } from '../output/terminal.js';
import { pipelineFolder } from '../../engine/definition/discover.js';
import { planWithId } from '../../engine/definition/stored-plans.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { today } from '../../engine/platform/support/dates.js';
import { withStack } from '../stack/use.js';

export function revert(
  pipeline: string,
  { allowDeletes, json }: { allowDeletes?: boolean; json?: boolean },
): Promise<void> {
  return withStack(async (stack) => {
    const { database } = stack.store;
    const publication = await readPublication(database, pipeline);
    if (!publication) pipelineFolder(pipeline);
    const previous = publication?.earlierPlanIds.at(-1);
    if (previous === undefined)
      throw new UsageError(`No earlier definition of ${pipeline} has been live, so there is nothing to revert to.`);
    const plan = await planWithId(database, previous);
    await announceDeployment(stack.store, plan);
    const request = { trigger: 'revert', date: today(), inputs: [], deploys: true, reverts: true, allowDeletes };
    const run = await runToEnd(stack, plan, request);
    await reportRun(stack, run, json);
    if (run.status === 'completed')
      note(`Your files are unchanged. Undo the edit there too, or "headrace run ${pipeline}" deploys it again.`);
  });
}
