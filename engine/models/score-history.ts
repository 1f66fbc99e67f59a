import type { Outcomes, OutcomeScores } from './learning/evaluation/outcomes.js';
import { isJudged } from './learning/evaluation/score-drop.js';
import { asJson, type Queryable } from '../platform/postgres/database.js';

const MAX_LISTED = 200;

/** How one version did on a batch of rows that got their labels after it was trained. */
export interface NewRowScore extends OutcomeScores {
  version: number;
  /** Counts the version's batches from 1. */
  batch: number;
  /** False while it has too few rows, or only one class. `isWorse` then says nothing. */
  isJudged: boolean;
  /** Clearly worse than the version's held-out score. */
  isWorse: boolean;
  runId: string;
  at: string;
}

export type ScoredBatch = Omit<NewRowScore, 'at' | 'isJudged'>;

/** The scores of one model's versions on new rows. */
export class ScoreHistory {
  constructor(
    private readonly database: Queryable,
    private readonly pipeline: string,
    private readonly model: string,
  ) {}

  /** The latest scores, oldest first: those of one version, or of all that have not been dropped. */
  async list({ version, limit = MAX_LISTED }: { version?: number; limit?: number } = {}): Promise<NewRowScore[]> {
    const newestFirst = await this.database.query<NewRowScore>(
      `select version, batch, rows, score, interval, baseline, is_worse as "isWorse", s.run_id as "runId", scored_at as at
       from headrace.new_row_scores s join headrace.model_versions using (pipeline, model, version)
       where pipeline = $1 and model = $2 and ($3::integer is null or version = $3) and saved_model is not null
       order by ${version === undefined ? 'scored_at' : 'batch'} desc limit $4`,
      [this.pipeline, this.model, version, limit],
    );
    return newestFirst.reverse().map((entry) => ({ ...entry, isJudged: isJudged(entry) }));
  }

  /** The rows of a batch that was too small to judge, and is waiting for more. */
  async openOutcomes({ version, batch }: NewRowScore): Promise<Outcomes | undefined> {
    const [row] = await this.database.query<{ outcomes: Outcomes | null }>(
      'select outcomes from headrace.new_row_scores where (pipeline, model, version, batch) = ($1, $2, $3, $4)',
      [this.pipeline, this.model, version, batch],
    );
    return row?.outcomes ?? undefined;
  }

  /** Adds a batch, or replaces the open one that it extends. Call it in a transaction. */
  async save(entry: ScoredBatch, { outcomes, alert }: { outcomes?: Outcomes; alert?: string }): Promise<void> {
    const { version, batch, runId, rows, score, interval, baseline, isWorse } = entry;
    const key = [this.pipeline, this.model, version, batch];
    await this.database.query(
      'delete from headrace.new_row_scores where (pipeline, model, version, batch) = ($1, $2, $3, $4)',
      key,
    );
    await this.database.query(
      'insert into headrace.new_row_scores values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)',
      [
        ...key,
        ...[runId, rows, score, interval && asJson(interval), baseline, isWorse, outcomes && asJson(outcomes), alert],
      ],
    );
  }
}

/** Removes and gives the alerts that a pipeline's scores still owe. Raise them in the same transaction. */
export function takePendingAlerts(
  transaction: Queryable,
  pipeline: string,
): Promise<(Pick<NewRowScore, 'version' | 'batch' | 'rows' | 'score'> & { model: string; message: string })[]> {
  return transaction.query(
    `update headrace.new_row_scores s set pending_alert = null from headrace.new_row_scores owed
     where s.pipeline = $1 and s.pending_alert is not null
       and (s.pipeline, s.model, s.version, s.batch) = (owed.pipeline, owed.model, owed.version, owed.batch)
     returning s.model, s.version, s.batch, s.rows, s.score, owed.pending_alert as message`,
    [pipeline],
  );
}
