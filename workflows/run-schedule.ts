import {
  CancellationScope,
  ChildWorkflowFailure,
  executeChild,
  proxyActivities,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { Occasion } from '../engine/schedules/scheduled-run.js';
import { runPipeline } from './run-pipeline.js';

export interface ScheduleInput {
  pipeline: string;
  schedule: string;
}

const { recordScheduledRun } = proxyActivities<Activities>({
  startToCloseTimeout: '30 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
});

async function runFor({ pipeline, schedule }: ScheduleInput, when: Occasion['when']): Promise<void> {
  const run = await recordScheduledRun({ pipeline, schedule, when, workflowId: workflowInfo().workflowId });
  try {
    await executeChild(runPipeline, {
      workflowId: run.runId,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      parentClosePolicy: 'ABANDON',
      args: [run],
    });
  } catch (error) {
    // A worker starts any run that has been on record for a while.
    if ((error as Error).name !== 'WorkflowExecutionAlreadyStartedError') throw error;
  }
}

/** What a Temporal schedule starts. A run that is made up late still gets the date on which it was due. */
export async function runSchedule(input: ScheduleInput): Promise<void> {
  const { typedSearchAttributes, startTime } = workflowInfo();
  const due = typedSearchAttributes.get({ name: 'TemporalScheduledStartTime', type: 'DATETIME' }) ?? startTime;
  await runFor(input, { firedAt: due.toISOString() });
}

/** One run for each date, in order. A date that fails has raised its alert, and does not hold up the later ones. */
export async function backfillSchedule(input: ScheduleInput & { dates: string[] }): Promise<void> {
  for (const date of input.dates) {
    try {
      await runFor(input, { date });
    } catch (error) {
      if (!(error instanceof ChildWorkflowFailure) || CancellationScope.current().consideredCancelled) throw error;
    }
  }
}
