import { Injectable } from '@nestjs/common';
import { listedPipelines, pipelineFolder } from '../../engine/definition/discover.js';
import { livePlanId } from '../../engine/definition/stored-plans.js';
import { readPublication } from '../../engine/lake/store/publication.js';
import { messageOf } from '../../engine/platform/support/errors.js';
import { dismissProblem, problemsOf } from '../../engine/runs/health.js';
import { Backend } from '../common/backend.js';
import { Plans } from '../common/plans.js';
import { RunsService } from '../runs/runs.service.js';
import type { PipelineView } from './pipelines.schemas.js';

@Injectable()
export class PipelinesService {
  constructor(
    private readonly backend: Backend,
    private readonly plans: Plans,
    private readonly runs: RunsService,
  ) {}

  async list(): Promise<PipelineView[]> {
    const { database } = this.backend.store;
    const live = await database.query<{ pipeline: string }>('select pipeline from headrace.publications order by 1');
    const names = new Set([...(await listedPipelines(database)), ...live.map(({ pipeline }) => pipeline)]);
    return Promise.all([...names].map((name) => this.get(name)));
  }

  async get(name: string): Promise<PipelineView> {
    if ((await livePlanId(this.backend.store.database, name)) === undefined) pipelineFolder(name);
    const [definition, [lastRun], published] = await Promise.all([
      // A broken definition is this pipeline's state, not a failure of the list that it is in.
      this.plans.get(name).then(
        async (plan) => ({ description: plan.description, problems: await problemsOf(this.backend.store, plan) }),
        (error: unknown) => ({ error: messageOf(error), problems: [] }),
      ),
      this.runs.list({ pipeline: name, limit: 1 }),
      readPublication(this.backend.store.database, name),
    ]);
    const publication = published && {
      revision: published.revision,
      publishedAt: published.publishedAt,
      isSample: published.isSample,
      tables: published.tables.map((table) => ({ name: table.name, rows: table.rows })),
    };
    return { name, ...definition, lastRun, publication };
  }

  async dismiss(name: string, problem: number): Promise<PipelineView> {
    await dismissProblem(this.backend.store.database, (await this.plans.get(name)).name, problem);
    return this.get(name);
  }
}
