import { skippedTimeCalendars } from '../../engine/definition/automation/clock-changes.js';
import { calendarsOf } from '../../engine/definition/automation/cron.js';
import type { ScheduleDefinition } from '../../engine/definition/automation/timing.js';
import { pipelineFolders } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { currentPlan } from '../../engine/definition/stored-plans.js';
import type { Database } from '../../engine/platform/postgres/database.js';
import type { RunRequest } from '../../engine/runs/run.js';
import { storeDeclarations } from '../../engine/runs/schedules/declared.js';
import { backfillDates, scheduledRequest } from '../../engine/runs/schedules/scheduled-run.js';
import {
  addSchedule,
  declareSchedules,
  findSchedule,
  forgetSchedule,
  listSchedules,
  markPaused,
  type Schedule,
} from '../../engine/runs/schedules/schedules.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { TemporalSchedules } from '../../temporal/schedules.js';
import type { Backend } from '../common/backend.js';

/** Changes schedules in Postgres and Temporal together, for the API and the command line alike. */
export class Scheduler {
  private readonly database: Database;
  private readonly temporal: TemporalSchedules;

  constructor({ store, orchestrator }: Backend) {
    this.database = store.database;
    this.temporal = new TemporalSchedules(orchestrator);
  }

  /** Makes Temporal's schedules match the pipelines' definitions. Returns warnings. */
  async synchronise(): Promise<string[]> {
    const warnings = await storeDeclarations(this.database);
    const schedules = await listSchedules(this.database);
    for (const schedule of schedules) await this.put(schedule);
    await this.temporal.keepOnly(schedules);
    return warnings;
  }

  async add(pipeline: string, name: string, definition: ScheduleDefinition): Promise<Schedule> {
    await addSchedule(this.database, await loadPlan(pipeline), name, definition);
    const schedule = await findSchedule(this.database, pipeline, name);
    try {
      await this.put(schedule);
    } catch (error) {
      await forgetSchedule(this.database, schedule);
      throw error;
    }
    return schedule;
  }

  async remove(pipeline: string, name: string): Promise<Schedule> {
    const schedule = await findSchedule(this.database, pipeline, name);
    if (schedule.isDeclared && pipelineFolders().has(pipeline))
      throw new UsageError(`${name} is declared in the definition of ${pipeline}. Remove it there, or pause it.`);
    await this.temporal.remove(schedule);
    await forgetSchedule(this.database, schedule);
    return { ...schedule, nextRunAt: null, nextRuns: [] };
  }

  async setPaused(pipeline: string, name: string, isPaused: boolean): Promise<Schedule> {
    const schedule = await findSchedule(this.database, pipeline, name);
    await this.temporal.setPaused(schedule, isPaused);
    await markPaused(this.database, schedule, isPaused);
    return findSchedule(this.database, pipeline, name);
  }

  /** The run that the schedule would start if it fired now. */
  async runNow(pipeline: string, name: string): Promise<{ plan: Plan; request: RunRequest }> {
    const schedule = await findSchedule(this.database, pipeline, name);
    return { plan: (await currentPlan(this.database, pipeline)).plan, request: scheduledRequest(schedule, new Date()) };
  }

  async backfill(pipeline: string, name: string, from: string, to: string): Promise<{ id: string; dates: string[] }> {
    const plan = await declareSchedules(this.database, await loadPlan(pipeline));
    const schedule = await findSchedule(this.database, pipeline, name);
    const dates = backfillDates(schedule, from, to);
    if (!plan.sources.some(({ files, http }) => [...files, http?.url].some((address) => address?.includes('{date}'))))
      throw new UsageError(
        `No source of ${pipeline} has an http url or files with {date} in them, so every date would read the same.`,
      );
    return { id: await this.temporal.backfill(schedule, dates), dates };
  }

  private async put(schedule: Schedule): Promise<void> {
    const calendars = [...calendarsOf(schedule), ...skippedTimeCalendars(schedule)];
    await markPaused(this.database, schedule, await this.temporal.put(schedule, calendars));
  }
}
