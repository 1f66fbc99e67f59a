import { ConflictException, Injectable } from '@nestjs/common';
import type { Plan } from '../../engine/definition/pipeline.js';
import { createRun } from '../../engine/runs/create-run.js';
import { findRun, labelOf, listRuns, runLog, runsStartedBy } from '../../engine/runs/history.js';
import { repeatRun } from '../../engine/runs/repeat-run.js';
import type { LogLine, Run, RunRequest } from '../../engine/runs/run.js';
import { waitingOf } from '../../engine/runs/waiting.js';
import { today } from '../../engine/platform/support/dates.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { workflowUrl } from '../../temporal/settings.js';
import { Backend } from '../common/backend.js';
import type { Retry, RunView, RunsQuery, StartRun } from './runs.schemas.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';

@Injectable()
export class RunsService {
  constructor(private readonly backend: Backend) {}

  async startOnInbox(
    pipeline: string,
    { date = today(), uploadsOnly, ...options }: StartRun,
    idempotencyKey?: string,
  ): Promise<RunView> {
    if (idempotencyKey && idempotencyKey.length > 255)
      throw new UsageError('Idempotency-Key may have 255 characters at most.');
    return this.start(
      await livePlanOrFiles(this.backend.store.database, pipeline),
      { trigger: 'api', date, ...options, ...(uploadsOnly && { inputs: [], inbox: [] }) },
      idempotencyKey || undefined,
    );
  }

  async start(plan: Plan, request: RunRequest, idempotencyKey?: string): Promise<RunView> {
    return this.launch(await createRun(this.backend.store, plan, request, idempotencyKey));
  }

  private async launch(id: string): Promise<RunView> {
    const { store, orchestrator } = this.backend;
    const run = await findRun(store.database, id);
    // Should this fail, the worker starts the run: it is on record.
    if (run.status === 'queued') await orchestrator.startRun(labelOf(run)).catch(() => {});
    return this.view(run);
  }

  async list(query: RunsQuery): Promise<RunView[]> {
    return (await listRuns(this.backend.store.database, query)).map((run) => this.view(run));
  }

  async get(id: string): Promise<RunView> {
    const { store, orchestrator } = this.backend;
    const run = await findRun(store.database, id);
    const started = await runsStartedBy(store.database, run.id);
    return {
      ...this.view(run),
      ...(started.length > 0 && { started }),
      waiting: await waitingOf(store.database, orchestrator, run),
    };
  }

  async logs(id: string): Promise<LogLine[]> {
    const { database } = this.backend.store;
    return runLog(database, (await findRun(database, id)).id);
  }

  async cancel(id: string): Promise<RunView> {
    const { store, orchestrator } = this.backend;
    const run = await findRun(store.database, id);
    if (run.finishedAt) throw new ConflictException(`The run ${id} has already ended: it is ${run.status}.`);
    // Temporal may not have heard of a queued run yet, and the worker would start it later.
    if (run.status === 'queued') await orchestrator.startRun(labelOf(run));
    await orchestrator.cancel(id);
    return this.get(id);
  }

  async retry(id: string, options: Retry): Promise<RunView> {
    const { pipeline, status } = await this.get(id);
    if (status !== 'failed' && status !== 'cancelled')
      throw new ConflictException(`The run ${id} is ${status}. Only a failed or cancelled run can be retried.`);
    const { store } = this.backend;
    return this.launch(
      await repeatRun(store, await livePlanOrFiles(store.database, pipeline), id, 'retry', { options }),
    );
  }

  private view(run: Run): RunView {
    return { ...run, temporalUrl: workflowUrl(this.backend.orchestrator.settings, run.id) };
  }
}
