import { proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import type { RunResult } from '../engine/runs/run.js';
import type { Occasion } from '../engine/runs/schedules/scheduled-run.js';
import { unlessItFailed } from './child-run.js';
import { runAsChild } from './run-pipeline.js';

export interface ScheduleInput {
  pipeline: string;
  schedule: string;
}

const { recordScheduledRun } = proxyActivities<Activities>({
  startToCloseTimeout: '30 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
});

async function runFor({ pipeline, schedule }: ScheduleInput, when: Occasion['when']): Promise<RunResult | undefined> {
  return runAsChild(await recordScheduledRun({ pipeline, schedule, when, workflowId: workflowInfo().workflowId }));
}

/** What a Temporal schedule starts. A run that is made up late still gets the date on which it was due. */
export async function runSchedule(input: ScheduleInput): Promise<RunResult | undefined> {
  const { typedSearchAttributes, startTime } = workflowInfo();
  const due = typedSearchAttributes.get({ name: 'TemporalScheduledStartTime', type: 'DATETIME' }) ?? startTime;
  return runFor(input, { firedAt: due.toISOString() });
}

/** One run for each date, in order. A date that fails has raised its alert, and does not hold up the later ones. */
export async function backfillSchedule(input: ScheduleInput & { dates: string[] }): Promise<void> {
  for (const date of input.dates) await runFor(input, { date, lastDate: input.dates.at(-1)! }).catch(unlessItFailed);
}
