import { tableOf } from '../../definition/lookup.js';
import type { TablePlan } from '../../definition/table.js';
import { compactAfterWrite } from '../../lake/compaction.js';
import type { StepContext } from '../../lake/step-context.js';
import { refresh } from '../../tables/refresh.js';
import type { Stage } from '../plan/stages.js';
import type { StageRecorder } from '../step-recorder.js';
import type { TableSharing } from '../../tables/build-in-parts.js';

/** Refreshes a stage's tables. Gives the number of `parts` if its one table asks to be shared. */
export async function refreshStage(
  context: StepContext,
  steps: Stage['steps'],
  sharing: TableSharing,
  record: StageRecorder,
): Promise<{ parts?: number }> {
  const stepOf = (table: TablePlan): string => steps.find(({ target }) => target === table.name)!.name;
  const written: string[] = [];
  let parts: number | undefined;
  await refresh(
    context,
    steps.map(({ target }) => tableOf(context.plan, target!)),
    {
      sharing: steps.length === 1 ? sharing : undefined,
      onStart: (table) => record.start(stepOf(table)),
      onCommit(table, outcome, waitedMs) {
        record.end(outcome, stepOf(table), waitedMs);
        parts = outcome.parts;
        if (outcome.rows && !sharing.part) written.push(table.name);
      },
    },
  );
  await compactAfterWrite(context, written);
  return { parts };
}
