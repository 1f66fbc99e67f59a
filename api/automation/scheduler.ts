import type { ScheduleDefinition } from '../../engine/definition/automation/timing.js';
import { pipelineFolders } from '../../engine/definition/discover.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { currentPlan } from '../../engine/definition/stored-plans.js';
import type { Database } from '../../engine/platform/postgres/database.js';
import type { RunRequest } from '../../engine/runs/run.js';
import type { Backfill } from '../../engine/runs/schedules/backfills.js';
import { scheduledRequest } from '../../engine/runs/schedules/scheduled-run.js';
import {
  addSchedule,
  findSchedule,
  forgetSchedule,
  listSchedules,
  markPaused,
  withPause,
  type Schedule,
} from '../../engine/runs/schedules/schedules.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { TemporalSchedules } from '../../temporal/schedules.js';
import type { Backend } from '../common/backend.js';
import { adoptUnlessLive, readDeclarations } from '../../engine/runs/schedules/declared.js';
import { applyScheduleChanges, putSchedule } from '../../engine/runs/schedules/apply.js';
import { namesOf } from '../../engine/definition/lookup.js';
import { Backfiller } from './backfiller.js';

/** Changes schedules in Postgres and Temporal together, for the API and the command line alike. */
export class Scheduler {
  readonly backfills: Backfiller;
  private readonly database: Database;
  private readonly temporal: TemporalSchedules;

  constructor({ store, orchestrator }: Backend) {
    this.backfills = new Backfiller({ store, orchestrator });
    this.database = store.database;
    this.temporal = new TemporalSchedules(orchestrator);
  }

  /** For a server's start. Makes Temporal's schedules those of Postgres, and returns warnings. */
  async synchronise(): Promise<string[]> {
    const { drafts, warnings } = await readDeclarations(this.database);
    for (const { name } of drafts) await adoptUnlessLive(this.database, name);
    await applyScheduleChanges(this.database, this.temporal);
    const schedules = await listSchedules(this.database);
    for (const schedule of schedules) await putSchedule(this.database, this.temporal, schedule);
    await this.temporal.keepOnly(schedules);
    return warnings;
  }

  /** A schedule may have been paused or resumed in Temporal's UI. */
  async list(pipeline?: string): Promise<Schedule[]> {
    const schedules = await listSchedules(this.database, pipeline);
    return Promise.all(
      schedules.map(async (each) => withPause(each, (await this.temporal.isPaused(each)) ?? each.isPaused)),
    );
  }

  async add(pipeline: string, name: string, definition: ScheduleDefinition): Promise<Schedule> {
    await this.planOf(pipeline);
    await addSchedule(this.database, pipeline, name, definition);
    const schedule = await findSchedule(this.database, pipeline, name);
    try {
      await putSchedule(this.database, this.temporal, schedule);
    } catch (error) {
      await forgetSchedule(this.database, schedule);
      throw error;
    }
    return schedule;
  }

  async remove(pipeline: string, name: string): Promise<Schedule> {
    const { schedule } = await this.find(pipeline, name);
    if (schedule.isDeclared && pipelineFolders().has(pipeline))
      throw new UsageError(
        `${name} is declared in the definition of ${pipeline}. Remove it there and run that, or pause it.`,
      );
    await this.temporal.remove(schedule);
    await forgetSchedule(this.database, schedule);
    return { ...schedule, nextRunAt: null, nextRuns: [] };
  }

  async setPaused(pipeline: string, name: string, isPaused: boolean): Promise<Schedule> {
    const { schedule } = await this.find(pipeline, name);
    // A restored home has schedules that its Temporal has not heard of.
    await putSchedule(this.database, this.temporal, schedule);
    await this.temporal.setPaused(schedule, isPaused);
    await markPaused(this.database, schedule, isPaused);
    return withPause(schedule, isPaused);
  }

  /** The run that the schedule would start if it fired now. */
  async runNow(pipeline: string, name: string): Promise<{ plan: Plan; request: RunRequest }> {
    const { plan, schedule } = await this.find(pipeline, name);
    return { plan, request: scheduledRequest(schedule, new Date()) };
  }

  async backfill(pipeline: string, name: string, from: string, to: string): Promise<Backfill> {
    const { plan, schedule } = await this.find(pipeline, name);
    return this.backfills.start(plan, schedule, from, to);
  }

  private async planOf(pipeline: string): Promise<Plan> {
    const plan = await adoptUnlessLive(this.database, pipeline);
    await applyScheduleChanges(this.database, this.temporal);
    return plan;
  }

  /** A stored schedule needs no files, which may be broken or gone. */
  private async find(pipeline: string, name: string): Promise<{ plan: Plan; schedule: Schedule }> {
    if (!namesOf(await listSchedules(this.database, pipeline)).includes(name)) await this.planOf(pipeline);
    const schedule = await findSchedule(this.database, pipeline, name);
    return { schedule, plan: (await currentPlan(this.database, pipeline)).plan };
  }
}
