import type { ModelPlan } from '../definition/model.js';
import type { ModelReport } from './learning/report.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';
import { postgresLiteral } from '../platform/postgres/literal.js';

export interface ModelVersion {
  model: string;
  version: number;
  isLive: boolean;
  /** Trained on generated rows. */
  isSample: boolean;
  /** It was trained on generated rows that real ones have replaced, or held an erased value. It can no longer score. */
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

/** A version, with what only a run needs to know of it. */
export interface RunVersion extends ModelVersion {
  /** Its run has not published yet. */
  isStaged: boolean;
  holdsErased: boolean;
}

const OF_MODEL = 'pipeline = $1 and model = $2';
const COLUMNS = 'pipeline, model, version, action, reason, run_id';
const LOG = `(select *, false as is_staged from headrace.promotions where ${OF_MODEL}
  union all select *, true from headrace.staged_promotions where ${OF_MODEL} and run_id = $3) log`;
const LIVE = `(select version from ${LOG} order by is_staged desc, position desc limit 1)`;
const VERSION_COLUMNS = `model, version, is_sample as "isSample", saved_model is null as "isDropped", run_id as "runId", snapshot,
  table_rows as "tableRows", created_at as "createdAt", parameters, report, version is not distinct from ${LIVE} as "isLive"`;
const VERSIONS = `headrace.model_versions where ${OF_MODEL} and (not is_staged or run_id = $3) order by version desc`;

/** For the transaction that publishes a run's rows. */
export function publishStagedSql(pipeline: string, model: string, runId: string): string {
  const ofModel = `pipeline = ${postgresLiteral(pipeline)} and model = ${postgresLiteral(model)}`;
  const ofRun = `${ofModel} and run_id = ${postgresLiteral(runId)}`;
  return `
    insert into headrace.promotions (${COLUMNS}) select ${COLUMNS} from headrace.staged_promotions where ${ofRun} order by position;
    delete from headrace.staged_promotions where ${ofRun};
    update headrace.model_versions set is_staged = false where ${ofRun};
    update headrace.model_versions set saved_model = null where ${ofModel} and saved_model is not null and (holds_erased
      or is_sample and not (select (publication ->> 'isSample')::boolean from headrace.publications where pipeline = ${postgresLiteral(pipeline)}))`;
}

/**
 * The versions of a pipeline's models and the log of which went live. The newest entry of that log is what is live.
 * What a run adds to either is staged: until it publishes, only a registry with its `runId` sees it.
 */
export class ModelRegistry {
  constructor(
    private readonly database: Queryable,
    private readonly pipeline: string,
    private readonly runId?: string,
  ) {}

  /** Newest first. */
  versions(model: string): Promise<ModelVersion[]> {
    return this.database.query(`select ${VERSION_COLUMNS} from ${VERSIONS}`, [this.pipeline, model, this.runId]);
  }

  runVersions(model: string): Promise<RunVersion[]> {
    const sql = `select ${VERSION_COLUMNS}, is_staged as "isStaged", holds_erased as "holdsErased" from ${VERSIONS}`;
    return this.database.query(sql, [this.pipeline, model, this.runId]);
  }

  /** The live version's number, and whether the run's publication has anything to do for the model. */
  async standing(model: string): Promise<{ version: number | null; hasStaged: boolean }> {
    const [standing] = await this.database.query<{ version: number | null; hasStaged: boolean }>(
      `select ${LIVE} as version, exists (select from ${LOG} where is_staged) or exists (
         select from headrace.model_versions
         where ${OF_MODEL} and (is_staged and run_id = $3 or holds_erased and saved_model is not null)) as "hasStaged"`,
      [this.pipeline, model, this.runId],
    );
    return standing!;
  }

  async live(model: string): Promise<ModelVersion | undefined> {
    return (await this.versions(model)).find((version) => version.isLive);
  }

  /** Oldest first. */
  promotions(model: string): Promise<Promotion[]> {
    return this.database.query<Promotion>(
      `select model, version, action, reason, run_id as "runId", at from ${LOG} order by is_staged, position`,
      [this.pipeline, model, this.runId],
    );
  }

  /** Tells a version from others that have had its number: one that was never published, or one of a dropped pipeline. */
  async trainedBy(model: string, version: number): Promise<string | undefined> {
    const sql = `select run_id as id from headrace.model_versions where ${OF_MODEL} and version = $3`;
    return (await this.database.query<{ id: string }>(sql, [this.pipeline, model, version]))[0]?.id;
  }

  async savedModel(model: string, version: number): Promise<Buffer> {
    const [row] = await this.database.query<{ saved_model: Buffer | null }>(
      'select saved_model from headrace.model_versions where pipeline = $1 and model = $2 and version = $3',
      [this.pipeline, model, version],
    );
    if (!row?.saved_model) throw new Error(`Version ${version} of ${this.pipeline}.${model} is not stored`);
    return row.saved_model;
  }

  /** Gives the version's number. */
  async add(
    entry: Omit<ModelVersion, 'version' | 'isLive' | 'isDropped' | 'createdAt' | 'runId'>,
    savedModel: Buffer,
  ): Promise<number> {
    const { model, parameters, report, tableRows, snapshot, isSample } = entry;
    const [added] = await this.database.query<{ version: number }>(
      `insert into headrace.model_versions (pipeline, model, version, run_id, parameters, report, table_rows, snapshot, is_sample, saved_model, is_staged)
       values ($1, $2, (select coalesce(max(version), 0) + 1 from headrace.model_versions where ${OF_MODEL}), $3, $4, $5, $6, $7, $8, $9, true)
       returning version`,
      [this.pipeline, model, this.runId, asJson(parameters), asJson(report), tableRows, snapshot, isSample, savedModel],
    );
    return added!.version;
  }

  async log({ model, version, action, reason }: Omit<Promotion, 'at' | 'runId'>): Promise<void> {
    const sql = `insert into headrace.staged_promotions (${COLUMNS}) values ($1, $2, $3, $4, $5, $6)`;
    await this.database.query(sql, [this.pipeline, model, version, action, reason, this.runId]);
  }

  /** Deletes what other runs staged and never published. It may have come from rows that failed their checks. */
  async discardAbandoned(model: string): Promise<void> {
    const isAbandoned = `${OF_MODEL} and run_id <> $3 and run_id not in (select id from headrace.runs where finished_at is null)`;
    await this.database.query(
      `with promotions as (delete from headrace.staged_promotions where ${isAbandoned})
       delete from headrace.model_versions where is_staged and ${isAbandoned}`,
      [this.pipeline, model, this.runId],
    );
  }
}
