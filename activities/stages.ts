import { Context } from '@temporalio/activity';
import { preloadStage } from '../engine/runs/steps/preload.js';
import { checkTables } from '../engine/tables/checks/checks.js';
import { modelOf } from '../engine/definition/lookup.js';
import { purge } from '../engine/runs/erasure/purge.js';
import { rewriteTables } from '../engine/runs/erasure/rewrite-tables.js';
import { REWRITE } from '../engine/runs/plan/steps.js';
import { compactAfterWrite } from '../engine/lake/compaction.js';
import { LEDGER } from '../engine/lake/names.js';
import type { Outcome, StepContext } from '../engine/lake/step-context.js';
import { settleModel } from '../engine/models/training.js';
import type { Stage } from '../engine/runs/plan/stages.js';
import type { RunRequest } from '../engine/runs/run.js';
import type { StageRecorder } from '../engine/runs/step-recorder.js';
import { ingest } from '../engine/runs/steps/ingest.js';
import { mergeBronze } from '../engine/runs/steps/merge.js';
import { performStage } from '../engine/runs/steps/perform-stage.js';
import { planStages } from '../engine/runs/steps/plan-stages.js';
import { refreshStage } from '../engine/runs/steps/refresh-stage.js';
import type { Sharing } from '../engine/lake/store/parts.js';
import type { Store } from '../engine/lake/store/store.js';
import { besideStream } from '../engine/runs/streams/beside-stream.js';
import { countWorkers } from './count-workers.js';
import { supervised } from './supervised.js';
import { checkScopeOf, publishRun } from '../engine/runs/steps/publish.js';

/** All that Temporal carries to a stage. The plan, the files and the rows stay in Postgres and the lake. */
export interface StageInput extends Sharing {
  runId: string;
  steps: Stage['steps'];
  /** From the check step, for the publish step. */
  checkedFingerprint?: string;
}

export interface StageResult {
  /** What each step did, for Temporal's UI. */
  details: Record<string, string>;
  /** The stage is not done: it asks to be shared in this many parts. */
  parts?: number;
  /** From the merge: the rest of the run. */
  stages?: Stage[];
  checkedFingerprint?: string;
}

type StageActivity = (input: StageInput) => Promise<StageResult>;

export type StageActivities = Record<
  'ingest' | 'mergeBronze' | 'clean' | 'buildTable' | 'train' | 'score' | 'purge' | 'check' | 'preload' | 'publish',
  StageActivity
>;

type Handed = Omit<StageResult, 'details'>;
type Work<T> = (context: StepContext, request: RunRequest, input: StageInput, record: StageRecorder) => Promise<T>;

export function stageActivities(store: Store): StageActivities {
  const stage =
    (work: Work<Handed>): StageActivity =>
    (input) =>
      supervised((signal) => {
        const { runId, steps, part } = input;
        const attempt = { runId, firstStep: steps[0]!.name, attempt: Context.current().info.attempt, part };
        return performStage(store, attempt, signal, async (context, request, record) => ({
          ...(await work(context, request, input, record)),
          details: record.details,
        }));
      }, store.database);
  const step = (work: Work<Outcome & Handed>): StageActivity =>
    stage(async (context, request, input, record) => {
      const outcome = await work(context, request, input, record);
      record.end(outcome);
      return { parts: outcome.parts, stages: outcome.stages, checkedFingerprint: outcome.checkedFingerprint };
    });
  const refresh = stage((context, _, input, record) =>
    refreshStage(context, input.steps, { ...input, countWorkers }, record),
  );

  return {
    ingest: step(ingest),
    mergeBronze: step(async (context, request) => {
      const outcome = await mergeBronze(context, request);
      if (outcome.rows) await compactAfterWrite(context, [LEDGER]);
      return { ...outcome, stages: await planStages(context, outcome.rows ?? 0) };
    }),
    clean: refresh,
    buildTable: refresh,
    score: refresh,
    train: step((context, request, { steps }) =>
      settleModel(context, modelOf(context.plan, steps[0]!.target!), request),
    ),
    purge: step((context, request, { steps }) =>
      (steps[0]!.name === REWRITE ? rewriteTables : purge)(context, request),
    ),
    check: step((context, request) =>
      besideStream(context, () => checkTables(context, checkScopeOf(context, request))),
    ),
    preload: async ({ runId, steps }) => {
      await supervised((signal) => preloadStage(store, runId, steps[0]!.target!, signal), store.database);
      return { details: {} };
    },
    publish: step((context, request, { checkedFingerprint }) =>
      besideStream(context, () => publishRun(context, request, checkedFingerprint)),
    ),
  };
}
