import { setTimeout as sleep } from 'node:timers/promises';
import { Backfiller } from '../../api/automation/backfiller.js';
import { Scheduler } from '../../api/automation/scheduler.js';
import type { ScheduleDefinition } from '../../engine/definition/automation/timing.js';
import { messageOf, NotFoundError } from '../../engine/platform/support/errors.js';
import { followRun } from '../../engine/runs/follow-run.js';
import type { Run } from '../../engine/runs/run.js';
import type { Backfill } from '../../engine/runs/schedules/backfills.js';
import { unrunDates } from '../../engine/runs/schedules/scheduled-run.js';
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
async function runOf(stack: Stack, { pipeline, id }: Backfill, date: string): Promise<Run | undefined> {
  for (; ; await sleep(200)) {
    const { runs, status } = await new Backfiller(stack).find(pipeline, id);
    const run = runs.find((each) => each.date === date);
    if (run) return followRun(stack.store.database, run.id);
    if (status !== 'running') return undefined;
  }
}

export function backfill(
  pipeline: string,
  name: string,
  options: { from: string; to: string } & Output,
): Promise<void> {
  return withScheduler(async (scheduler, stack) => {
    const started = await scheduler.backfill(pipeline, name, options.from, options.to);
    const { id, dates } = started;
    const stopListening = onInterrupt(() => {
      note('Stopping. The dates that are done stay done.');
      scheduler.backfills.stop(pipeline, id).catch((error: unknown) => note(messageOf(error)));
    });
    const runs: Run[] = [];
    for (const date of dates) {
      const run = await runOf(stack, started, date);
      if (!run) break;
      runs.push(run);
      const details = [...run.warnings, ...(run.error ? [run.error] : [])];
      (options.json ? note : print)([`${date}  ${run.status}  ${rowsLine(run)}`, ...details].join('\n  '));
    }
    stopListening();
    if (runs.length < dates.length)
      note(`${unrunDates(dates[runs.length]!, dates.at(-1)!)}: the backfill was stopped, or its schedule removed.`);
    if (options.json) printJson(runs);
    if (runs.filter(({ status }) => status === 'completed').length < dates.length) process.exitCode = 1;
  });
}

function printBackfills(backfills: Backfill[], json: boolean | undefined): void {
  if (json) return printJson(backfills);
  const rows = backfills.map(({ schedule, dates, status, done, failed, left, createdAt }) =>
    [schedule, dates[0], dates.at(-1), status, done, failed, left, formatMoment(createdAt)].map(String),
  );
  const header = ['schedule', 'from', 'to', 'status', 'done', 'failed', 'left', 'started (local time)'];
  print(rows.length > 0 ? formatTable(rows, header) : 'There is no backfill.');
}

export function backfills(pipeline: string, { json }: Output): Promise<void> {
  return withScheduler(async (scheduler) => printBackfills(await scheduler.backfills.list(pipeline), json));
}

export function stopBackfill(pipeline: string, name: string, { json }: Output): Promise<void> {
  return withScheduler(async ({ backfills }) => {
    const running = (await backfills.list(pipeline)).filter(({ status }) => status === 'running');
    const chosen = running.filter(({ schedule }) => schedule === name);
    if (chosen.length === 0)
      throw new NotFoundError(
        `No backfill of ${name} is running in ${pipeline}. "headrace schedule backfills ${pipeline}" lists them.`,
      );
    printBackfills(await Promise.all(chosen.map(({ id }) => backfills.stop(pipeline, id))), json);
  });
}
