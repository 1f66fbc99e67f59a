import type { Plan } from '../../engine/definition/pipeline.js';
import { currentPlan } from '../../engine/definition/stored-plans.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import {
  backfillDates,
  backfillRefusal,
  endBackfill,
  findBackfill,
  listBackfills,
  openBackfills,
  openRunsOf,
  recordBackfill,
  type Backfill,
} from '../../engine/runs/schedules/backfills.js';
import { listSchedules, type Schedule } from '../../engine/runs/schedules/schedules.js';
import { TemporalSchedules } from '../../temporal/schedules.js';
import type { Backend } from '../common/backend.js';

/** Starts, follows and stops backfills, for the API and the command line alike. */
export class Backfiller {
  constructor(private readonly backend: Backend) {}

  /** Why a backfill of any range would be refused, if it would. */
  async refusal(pipeline: string): Promise<string | undefined> {
    const { database } = this.backend.store;
    if ((await listSchedules(database, pipeline)).length === 0) return `${pipeline} has no schedule.`;
    return backfillRefusal((await currentPlan(database, pipeline)).plan);
  }

  async start(plan: Plan, schedule: Schedule, from: string, to: string): Promise<Backfill> {
    const { store, orchestrator } = this.backend;
    const dates = backfillDates(schedule, from, to);
    const refusal = backfillRefusal(plan);
    if (refusal) throw new UsageError(refusal);
    // The workflow comes first, since a record without one is taken for a backfill that has ended.
    const id = await new TemporalSchedules(orchestrator).backfill(schedule, dates);
    await recordBackfill(store.database, id, schedule, dates).catch(async (error: unknown) => {
      await orchestrator.cancel(id);
      throw error;
    });
    return findBackfill(store.database, schedule.pipeline, id);
  }

  async list(pipeline: string): Promise<Backfill[]> {
    await this.noteEnds(pipeline);
    return listBackfills(this.backend.store.database, pipeline);
  }

  async find(pipeline: string, id: string): Promise<Backfill> {
    await this.noteEnds(pipeline);
    return findBackfill(this.backend.store.database, pipeline, id);
  }

  /** No further date starts, and the one in progress is cancelled. One that has ended stays as it is. */
  async stop(pipeline: string, id: string): Promise<Backfill> {
    const { store, orchestrator } = this.backend;
    await this.find(pipeline, id);
    await endBackfill(store.database, id, 'stopped');
    await orchestrator.cancel(id);
    // A run that is on record need not be the workflow's child, and a worker would start it later.
    for (const run of await openRunsOf(store.database, id)) {
      await orchestrator.startRun(run);
      await orchestrator.cancel(run.runId);
    }
    return findBackfill(store.database, pipeline, id);
  }

  /** Only Temporal knows that a workflow has ended, as it may have been terminated, or lost in a restore. */
  private async noteEnds(pipeline: string): Promise<void> {
    const { store, orchestrator } = this.backend;
    for (const id of await openBackfills(store.database, pipeline)) {
      if ((await orchestrator.statusOf(id)) === 'RUNNING') continue;
      const { runs, dates } = await findBackfill(store.database, pipeline, id);
      await endBackfill(store.database, id, runs.length === dates.length ? 'finished' : 'stopped');
    }
  }
}
