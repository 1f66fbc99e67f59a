import type { ModelPlan } from '../definition/model.js';
import type { ModelReport } from './learning/report.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';

export interface ModelVersion {
  model: string;
  version: number;
  isLive: boolean;
  /** Trained on generated rows. */
  isSample: boolean;
  /** Trained on generated rows that real ones have since replaced. It can no longer score. */
  isDropped: boolean;
  runId: string;
  /** The lake snapshot that it was trained on. */
  snapshot: number;
  /** The rows of its table then, labelled or not. */
  tableRows: number;
  createdAt: string;
  parameters: ModelPlan;
  report: ModelReport;
}

export interface Promotion {
  model: string;
  /** Null when no version is live afterwards. */
  version: number | null;
  action: 'promoted' | 'rolled back' | 'dropped';
  reason: string;
  runId: string;
  at: string;
}

/** The versions of a pipeline's models and the log of which went live. The newest entry of that log is what is live. */
export class ModelRegistry {
  constructor(
    private readonly database: Queryable,
    private readonly pipeline: string,
  ) {}

  /** Newest first. */
  versions(model: string): Promise<ModelVersion[]> {
    return this.database.query<ModelVersion>(
      `select model, version, is_sample as "isSample", saved_model is null as "isDropped", run_id as "runId", snapshot,
         table_rows as "tableRows", created_at as "createdAt", parameters, report,
         version is not distinct from (
           select version from headrace.promotions where pipeline = $1 and model = $2 order by position desc limit 1
         ) as "isLive"
       from headrace.model_versions where pipeline = $1 and model = $2 order by version desc`,
      [this.pipeline, model],
    );
  }

  async live(model: string): Promise<ModelVersion | undefined> {
    return (await this.versions(model)).find((version) => version.isLive);
  }

  /** Oldest first. */
  promotions(model: string): Promise<Promotion[]> {
    return this.database.query<Promotion>(
      `select model, version, action, reason, run_id as "runId", at
       from headrace.promotions where pipeline = $1 and model = $2 order by position`,
      [this.pipeline, model],
    );
  }

  async savedModel(model: string, version: number): Promise<Buffer> {
    const [row] = await this.database.query<{ saved_model: Buffer | null }>(
      'select saved_model from headrace.model_versions where pipeline = $1 and model = $2 and version = $3',
      [this.pipeline, model, version],
    );
    if (!row?.saved_model) throw new Error(`Version ${version} of ${this.pipeline}.${model} is not stored`);
    return row.saved_model;
  }

  async add(entry: Omit<ModelVersion, 'isLive' | 'isDropped' | 'createdAt'>, savedModel: Buffer): Promise<void> {
    const { model, version, runId, parameters, report, tableRows, snapshot, isSample } = entry;
    await this.database.query(
      `insert into headrace.model_versions (pipeline, model, version, run_id, parameters, report, table_rows, snapshot, is_sample, saved_model)
       values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
      [
        this.pipeline,
        model,
        version,
        runId,
        asJson(parameters),
        asJson(report),
        tableRows,
        snapshot,
        isSample,
        savedModel,
      ],
    );
  }

  async log({ model, version, action, reason, runId }: Omit<Promotion, 'at'>): Promise<void> {
    await this.database.query(
      'insert into headrace.promotions (pipeline, model, version, action, reason, run_id) values ($1, $2, $3, $4, $5, $6)',
      [this.pipeline, model, version, action, reason, runId],
    );
  }

  /** Version numbers are never used again, so the rows stay. */
  async dropSampleVersions(model: string, runId: string): Promise<void> {
    await this.database.query(
      'update headrace.model_versions set saved_model = null where pipeline = $1 and model = $2 and is_sample',
      [this.pipeline, model],
    );
    await this.log({
      model,
      version: null,
      action: 'dropped',
      reason: 'real rows replaced the generated sample',
      runId,
    });
  }
}
