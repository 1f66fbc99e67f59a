import { Injectable } from '@nestjs/common';
import { modelOf, tableOf } from '../../engine/definition/lookup.js';
import type { ModelPlan } from '../../engine/definition/model.js';
import { modelScratchFolder } from '../../engine/lake/store/folders.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { predictRows } from '../../engine/models/learning/predict.js';
import { describeScore } from '../../engine/models/learning/report.js';
import { loadModel } from '../../engine/models/loaded-models.js';
import { findVersion, liveVersion, rollbackTarget, stateOf, type VersionState } from '../../engine/models/promotion.js';
import { ModelRegistry, type ModelVersion, type Promotion } from '../../engine/models/registry.js';
import { ScoreHistory, type NewRowScore } from '../../engine/models/score-history.js';
import { readModelInputs, type ModelInputs } from '../../engine/serve/model-inputs.js';
import { Backend } from '../common/backend.js';
import { Plans } from '../common/plans.js';
import type { RunView } from '../runs/runs.schemas.js';
import { RunsService } from '../runs/runs.service.js';
import type { Predict, Predictions } from './models.schemas.js';
import { choiceRequest } from '../../engine/runs/model-choice.js';

export type VersionView = ModelVersion & { state: VersionState; summary: string; onNewRows: NewRowScore[] };

export interface ModelView {
  name: string;
  description?: string;
  liveVersion: number | null;
  rollbackVersion: number | null;
  versions: VersionView[];
  onNewRows: NewRowScore[];
  promotions: Promotion[];
}

@Injectable()
export class ModelsService {
  constructor(
    private readonly backend: Backend,
    private readonly runs: RunsService,
    private readonly plans: Plans,
  ) {}

  async list(pipeline: string): Promise<ModelView[]> {
    return Promise.all((await this.plans.get(pipeline)).models.map((model) => this.view(pipeline, model)));
  }

  async get(pipeline: string, name: string): Promise<ModelView> {
    return this.view(pipeline, modelOf(await this.plans.get(pipeline), name));
  }

  async version(pipeline: string, name: string, version: number): Promise<VersionView> {
    const model = modelOf(await this.plans.get(pipeline), name);
    const registry = this.registry(pipeline);
    return this.versionView(
      pipeline,
      await findVersion(registry, model.name, version),
      await registry.promotions(model.name),
    );
  }

  /** Promotes `version`, or without one rolls back. */
  async changeLive(pipeline: string, name: string, version?: number): Promise<RunView> {
    const plan = await this.plans.get(pipeline);
    return this.runs.start(plan, await choiceRequest(this.backend.store.database, plan, modelOf(plan, name), version));
  }

  async inputs(pipeline: string, name: string): Promise<ModelInputs> {
    const plan = await this.plans.get(pipeline);
    return readModelInputs(this.backend.store, plan, modelOf(plan, name));
  }

  async predict(pipeline: string, name: string, { rows }: Predict): Promise<Predictions> {
    const plan = await this.plans.get(pipeline);
    const model = modelOf(plan, name);
    const { version, report } = await liveVersion(this.registry(pipeline), name);
    const loaded = await loadModel(this.backend.store, pipeline, name, version);
    const predictions = await withMemorySession((session) =>
      predictRows(session, model, loaded, tableOf(plan, model.from).columns, rows, {
        scratch: modelScratchFolder(this.backend.store.settings),
      }),
    );
    const numbers = loaded.features.filter((feature) => feature.kind === 'number');
    return {
      model: name,
      version,
      summary: describeScore(report),
      chosenBy: loaded.namesClass ? 'learner' : 'weights',
      hasRanges: numbers.length === 0 || numbers.some(({ range }) => range),
      predictions,
    };
  }

  private registry(pipeline: string): ModelRegistry {
    return new ModelRegistry(this.backend.store.database, pipeline);
  }

  private async versionView(pipeline: string, entry: ModelVersion, log: Promotion[]): Promise<VersionView> {
    const history = new ScoreHistory(this.backend.store.database, pipeline, entry.model);
    return {
      ...entry,
      state: stateOf(entry, log),
      summary: describeScore(entry.report),
      onNewRows: await history.list({ version: entry.version }),
    };
  }

  private async view(pipeline: string, model: ModelPlan): Promise<ModelView> {
    const { name, description } = model;
    const registry = this.registry(pipeline);
    const promotions = await registry.promotions(name);
    const kept = (await registry.versions(name)).filter(({ isDropped }) => !isDropped);
    const versions = await Promise.all(kept.map((entry) => this.versionView(pipeline, entry, promotions)));
    const onNewRows = await new ScoreHistory(this.backend.store.database, pipeline, name).list();
    const live = versions.find(({ isLive }) => isLive)?.version ?? null;
    const rollbackVersion = await rollbackTarget(registry, model);
    return { name, description, liveVersion: live, rollbackVersion, versions, onNewRows, promotions };
  }
}
