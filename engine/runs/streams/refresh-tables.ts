import { modelOf, tableOf } from '../../definition/lookup.js';
import type { ModelPlan } from '../../definition/model.js';
import type { StepContext } from '../../lake/step-context.js';
import { refresh } from '../../tables/refresh.js';
import { stagesOf, type Stage } from '../plan/stages.js';
import { canShareCommit, stepsOf } from '../plan/steps.js';
import { walkGraph } from '../../platform/support/graph.js';

/**
 * Does the stages of a small run in this process, since a workflow for each micro-batch would cost more than the batch
 * does. `settle` stands for the train step.
 */
export async function refreshAllTables(
  context: StepContext,
  settle: (context: StepContext, model: ModelPlan) => Promise<unknown>,
): Promise<void> {
  const { plan } = context;
  const steps = stepsOf(plan).filter(({ target }) => target !== undefined);
  // A refresh makes views under the names of its inputs, so each stage needs a connection of its own.
  const perform = ({ kind, steps: members }: Stage): Promise<unknown> =>
    context.session.fork((session) =>
      kind === 'train'
        ? settle({ ...context, session }, modelOf(plan, members[0]!.target!))
        : refresh(
            { ...context, session },
            members.map(({ target }) => tableOf(plan, target!)),
          ),
    );
  const stages = stagesOf(steps, (step) => canShareCommit(plan, step));
  const results = await Promise.allSettled(walkGraph(stages, ({ after }) => after, perform));
  const failure = results.find((result) => result.status === 'rejected');
  if (failure) throw failure.reason;
}
