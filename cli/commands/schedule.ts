import { setTimeout as sleep } from 'node:timers/promises';
import { Scheduler } from '../../api/automation/scheduler.js';
import type { ScheduleDefinition } from '../../engine/definition/automation/timing.js';
import { followRun } from '../../engine/runs/follow-run.js';
import type { Run } from '../../engine/runs/run.js';
import { backfillRunId, unrunDates } from '../../engine/runs/schedules/scheduled-run.js';
import { withPause, type Schedule } from '../../engine/runs/schedules/schedules.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { onInterrupt } from '../interrupt.js';
import { rowsLine } from '../output/summary.js';
import { formatMoment, formatTable, note, print, printJson } from '../output/terminal.js';
import { withStack, type Stack } from '../stack/use.js';
import { readDeclarations } from '../../engine/runs/schedules/declared.js';

interface Output {
  json?: boolean;
}

function withScheduler(work: (scheduler: Scheduler, stack: Stack) => Promise<void>): Promise<void> {
  return withStack((stack) => work(new Scheduler(stack), stack));
}

function listing(schedules: Schedule[]): string {
  if (schedules.length === 0) return 'There is no schedule. Declare one in a pipeline, or use "headrace schedule add".';
  const rows = schedules.map(({ pipeline, name, cron, timeZone, isDeclared, nextRunAt }) => [
    pipeline,
    name,
    cron,
    timeZone,
    isDeclared ? 'declared' : 'added',
    nextRunAt ? formatMoment(nextRunAt) : 'paused',
  ]);
  return formatTable(rows, ['pipeline', 'schedule', 'cron', 'time zone', 'origin', 'next run (local time)']);
}

function change(json: boolean | undefined, edit: (scheduler: Scheduler) => Promise<Schedule>): Promise<void> {
  return withScheduler(async (scheduler) => {
    const schedule = await edit(scheduler);
    if (json) return printJson(schedule);
    print(listing([schedule]));
    if (!schedule.isPaused) note('Schedules fire while "headrace up" runs.');
  });
}

export function list(pipeline: string | undefined, { json }: Output): Promise<void> {
  return withScheduler(async (scheduler, { store }) => {
    const stored = await scheduler.list(pipeline);
    const { drafts, warnings } = await readDeclarations(store.database);
    warnings.forEach(note);
    const waiting = drafts
      .filter(({ name }) => name === (pipeline ?? name))
      .flatMap(({ name, schedules }) =>
        schedules.map((each) => withPause({ pipeline: name, ...each, isDeclared: true }, false)),
      )
      .filter((each) => !stored.some((other) => other.pipeline === each.pipeline && other.name === each.name));
    for (const name of new Set(waiting.map((each) => each.pipeline)))
      note(`The schedules that ${name} declares start with its first run, or the next "headrace up".`);
    const schedules = [...stored, ...waiting];
    return json ? printJson(schedules) : print(listing(schedules));
  });
}

export function add(pipeline: string, name: string, { json, ...timing }: ScheduleDefinition & Output): Promise<void> {
  return change(json, (scheduler) => scheduler.add(pipeline, name, timing));
}

export function pause(pipeline: string, name: string, { json }: Output): Promise<void> {
  return change(json, (scheduler) => scheduler.setPaused(pipeline, name, true));
}

export function resume(pipeline: string, name: string, { json }: Output): Promise<void> {
  return change(json, (scheduler) => scheduler.setPaused(pipeline, name, false));
}

export function remove(pipeline: string, name: string, { json }: Output): Promise<void> {
  return withScheduler(async (scheduler) => {
    const schedule = await scheduler.remove(pipeline, name);
    return json ? printJson(schedule) : print(`Removed the schedule ${name} of ${pipeline}.`);
  });
}

export function trigger(pipeline: string, name: string, { json }: Output): Promise<void> {
  return withScheduler(async (scheduler, stack) => {
    const { plan, request } = await scheduler.runNow(pipeline, name);
    await reportRun(stack, await runToEnd(stack, plan, request), json);
  });
}

/** A backfill's run for `date` once it has ended; none if the backfill ended before that date. */
async function runOf(stack: Stack, pipeline: string, backfillId: string, date: string): Promise<Run | undefined> {
  for (; ; await sleep(200)) {
    const isGoing = (await stack.orchestrator.statusOf(backfillId)) === 'RUNNING';
    const id = await backfillRunId(stack.store.database, pipeline, backfillId, date);
    if (id) return followRun(stack.store.database, id);
    if (!isGoing) return undefined;
  }
}

export function backfill(
  pipeline: string,
  name: string,
  options: { from: string; to: string } & Output,
): Promise<void> {
  return withScheduler(async (scheduler, stack) => {
    const { id, dates } = await scheduler.backfill(pipeline, name, options.from, options.to);
    const stopListening = onInterrupt(() => {
      note('Cancelling. The dates that are done stay done.');
      stack.orchestrator.cancel(id).catch(() => {});
    });
    const runs: Run[] = [];
    for (const date of dates) {
      const run = await runOf(stack, pipeline, id, date);
      if (!run) break;
      runs.push(run);
      const details = [...run.warnings, ...(run.error ? [run.error] : [])];
      (options.json ? note : print)([`${date}  ${run.status}  ${rowsLine(run)}`, ...details].join('\n  '));
    }
    stopListening();
    if (runs.length < dates.length)
      note(`${unrunDates(dates[runs.length]!, dates.at(-1)!)}: the backfill was cancelled, or its schedule removed.`);
    if (options.json) printJson(runs);
    if (runs.filter(({ status }) => status === 'completed').length < dates.length) process.exitCode = 1;
  });
}
