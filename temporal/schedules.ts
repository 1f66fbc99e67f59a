import { randomBytes } from 'node:crypto';
import {
  DAYS_OF_WEEK,
  MONTHS,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type CalendarSpec,
  type ScheduleHandle,
  type ScheduleOptions,
} from '@temporalio/client';
import type { Calendar } from '../engine/definition/automation/cron.js';
import type { Schedule } from '../engine/runs/schedules/schedules.js';
import type { backfillSchedule, ScheduleInput } from '../workflows/run-schedule.js';
import type { Orchestrator } from './orchestrator.js';
import type { ScheduleServer } from '../engine/runs/schedules/apply.js';

function calendarSpec({ month, dayOfMonth, dayOfWeek, ...time }: Calendar): CalendarSpec {
  return {
    ...time,
    month: month.map((number) => MONTHS[number - 1]!),
    dayOfMonth: dayOfMonth ?? '*',
    dayOfWeek: dayOfWeek?.map((number) => DAYS_OF_WEEK[number]!) ?? '*',
  };
}

type ScheduleName = Pick<Schedule, 'pipeline' | 'name'>;

function unlessMissing(error: unknown): undefined {
  if (error instanceof ScheduleNotFoundError) return undefined;
  throw error;
}

/** An installation's Temporal Schedules. */
export class TemporalSchedules implements ScheduleServer {
  constructor(private readonly orchestrator: Orchestrator) {}

  /** Creates or updates a schedule. Returns whether it is paused, since someone may have paused it in Temporal's UI. */
  async put(schedule: Schedule, calendars: Calendar[]): Promise<boolean> {
    const { client, taskQueue } = this.orchestrator;
    const scheduleId = this.idOf(schedule);
    const input: ScheduleInput = { pipeline: schedule.pipeline, schedule: schedule.name };
    const options = {
      spec: { calendars: calendars.map(calendarSpec), timezone: schedule.timeZone },
      action: { type: 'startWorkflow', workflowType: 'runSchedule', workflowId: scheduleId, taskQueue, args: [input] },
      // Each firing may load a different logical date, so one that overlaps the previous run is queued, not skipped.
      policies: { overlap: 'BUFFER_ALL', catchupWindow: Math.round(schedule.catchUpHours * 3_600_000) },
    } satisfies Partial<ScheduleOptions>;
    let { isPaused } = schedule;
    try {
      await client.schedule.create({ scheduleId, ...options, state: { paused: isPaused } });
    } catch (error) {
      if (!(error instanceof ScheduleAlreadyRunning)) throw error;
      await this.handleOf(schedule).update(({ state }) => {
        isPaused = state.paused;
        return { ...options, state };
      });
      // An update takes effect a moment later, and would undo a pause or resume that came meanwhile. This waits for it.
      await this.handleOf(schedule).describe();
    }
    return isPaused;
  }

  setPaused(schedule: Schedule, isPaused: boolean): Promise<void> {
    return isPaused ? this.handleOf(schedule).pause() : this.handleOf(schedule).unpause();
  }

  /** Undefined if Temporal lacks the schedule. */
  async isPaused(schedule: ScheduleName): Promise<boolean | undefined> {
    return (await this.handleOf(schedule).describe().catch(unlessMissing))?.state.paused;
  }

  remove(schedule: ScheduleName): Promise<void> {
    return this.handleOf(schedule).delete().catch(unlessMissing);
  }

  /** Removes this installation's schedules that are not among `schedules`. */
  async keepOnly(schedules: Schedule[]): Promise<void> {
    const { client, taskQueue } = this.orchestrator;
    const wanted = schedules.map((schedule) => this.idOf(schedule));
    for await (const { scheduleId } of client.schedule.list()) {
      if (scheduleId.startsWith(`${taskQueue}.`) && !wanted.includes(scheduleId))
        await client.schedule.getHandle(scheduleId).delete().catch(unlessMissing);
    }
  }

  /** Starts a workflow that runs `dates` one after another, and returns its id. */
  async backfill(schedule: Schedule, dates: string[]): Promise<string> {
    const { client, taskQueue } = this.orchestrator;
    const workflowId = `${this.idOf(schedule)}-backfill-${randomBytes(4).toString('hex')}`;
    await client.workflow.start<typeof backfillSchedule>('backfillSchedule', {
      workflowId,
      taskQueue,
      args: [{ pipeline: schedule.pipeline, schedule: schedule.name, dates }],
    });
    return workflowId;
  }

  private idOf({ pipeline, name }: ScheduleName): string {
    return `${this.orchestrator.taskQueue}.${pipeline}.${name}`;
  }

  private handleOf(schedule: ScheduleName): ScheduleHandle {
    return this.orchestrator.client.schedule.getHandle(this.idOf(schedule));
  }
}
