import type { ModelPlan } from '../definition/model.js';
import { isUserSqlError } from '../platform/duckdb/session.js';
import { moveLabelWatermark, readLabelWatermarks, type LabelWatermark } from '../lake/label-watermarks.js';
import { holdingOf, originsOf, readStates, type States } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { inTransaction } from '../lake/transaction.js';
import { learningOptionsOf } from './learning-options.js';
import { joinOutcomes, scoreOutcomes, type Outcomes } from './learning/evaluation/outcomes.js';
import { isClearlyWorse, MIN_ROWS_TO_JUDGE, POOLED_BATCHES } from './learning/evaluation/score-drop.js';
import { readOutcomes } from './learning/read-outcomes.js';
import { formatEstimate } from './learning/report.js';
import type { Queryable } from '../platform/postgres/database.js';
import { hasSnapshot } from '../lake/store/catalog.js';
import { HeadraceError } from '../platform/support/errors.js';
import { plural } from '../platform/support/text.js';
import { loadModel, type LoadedModel } from './loaded-models.js';
import { stageNewlyLabelled } from './newly-labelled.js';
import { predictsSame } from './promotion.js';
import { ModelRegistry, type ModelVersion } from './registry.js';
import { ScoreHistory, type ScoredBatch } from './score-history.js';

/** A batch of one class has no AUC, so it stays open for more rows, up to this many. */
const MAX_OPEN_ROWS = 2000;

interface Tested {
  live: ModelVersion;
  loaded: LoadedModel;
  outcomes: Outcomes;
}

/** Such as `version 1 scored 0.774 (0.763 to 0.785) on 9,964 new rows`. */
export function describeNewRows(entry: ScoredBatch): string {
  return `version ${entry.version} scored ${formatEstimate(entry)} on ${plural(entry.rows, 'new row')}`;
}

export function dropWarning(pipeline: string, { model, report }: ModelVersion, entry: ScoredBatch): string {
  return (
    `Model ${model} does clearly worse on new rows: ${describeNewRows(entry)}, against ${report.headline.metric} ` +
    `${formatEstimate(report.headline)} on its held-out rows. Check the input. If it is right and no newer version ` +
    `is live: headrace run ${pipeline} --retrain always`
  );
}

/** Runs the live version on the rows that got a label between two watermarks, if there are any. */
async function testLiveVersion(
  context: StepContext,
  model: ModelPlan,
  states: States,
  from: LabelWatermark | undefined,
  to: LabelWatermark,
): Promise<Tested | undefined> {
  const { store, plan, session } = context;
  const live = await new ModelRegistry(store.database, plan.name).live(model.name);
  if (!live || live.isSample !== (holdingOf(states) === 'sample') || !predictsSame(live.parameters, model))
    return undefined;
  // A redefined table may give old rows new keys, so its rows are only counted as new from here on.
  if (from ? from.tableFingerprint !== to.tableFingerprint : live.parameters.fingerprint !== model.fingerprint)
    return undefined;
  // A home from before watermarks were kept starts from the rows that the live version was trained on.
  const since = from ?? { snapshot: live.snapshot };
  if (!(await hasSnapshot(store.database, since.snapshot))) return undefined;

  const loaded = await loadModel(store, plan.name, model.name, live.version);
  const version = { snapshot: live.snapshot, split: live.parameters.split, loaded };
  if ((await stageNewlyLabelled(context, model, states, since, version, '_newly_labelled')) === 0) return undefined;
  return {
    live,
    loaded,
    outcomes: await readOutcomes(session, live.parameters, loaded, '_newly_labelled', learningOptionsOf(context)),
  };
}

/** Adds outcomes to the version's history: as a new batch, or to the last one if that was too small to judge. */
async function record(transaction: Queryable, { plan, runId }: StepContext, tested: Tested): Promise<void> {
  const { live, loaded } = tested;
  const { version, parameters, report, isSample } = live;
  const history = new ScoreHistory(transaction, plan.name, live.model);
  const earlier = (await history.list({ version, limit: POOLED_BATCHES })).reverse();
  const open = earlier[0] && (await history.openOutcomes(earlier[0]));
  if (open) earlier.shift();

  const outcomes = open ? joinOutcomes(open, tested.outcomes) : tested.outcomes;
  const scores = scoreOutcomes(parameters, loaded, report.headline.metric, outcomes);
  const isWorse = isClearlyWorse(report, [scores, ...earlier].slice(0, POOLED_BATCHES));
  const entry = { ...scores, version, batch: (earlier[0]?.batch ?? 0) + 1, isWorse, runId };
  const staysOpen = scores.rows < (scores.score === null ? MAX_OPEN_ROWS : MIN_ROWS_TO_JUDGE);
  // One alert for each spell of low scores, so that a borderline drop does not alert again with every other batch.
  const startsDrop = isWorse && !earlier.some((batch) => batch.isWorse);
  await history.save(entry, {
    outcomes: staysOpen ? outcomes : undefined,
    alert: startsDrop
      ? `${isSample ? '(Generated sample data) ' : ''}${dropWarning(plan.name, live, entry)}`
      : undefined,
  });
}

/**
 * Scores the live version on the rows that have got a label since the last call. Call it before training, while that
 * version is still live. The score commits with the watermark, so a retry counts no row twice and skips none.
 */
export async function testOnNewRows(context: StepContext, model: ModelPlan): Promise<void> {
  const { store, plan, session } = context;
  const from = (await readLabelWatermarks(store.database, plan.name)).find((mark) => mark.model === model.name);
  let to: LabelWatermark | undefined;
  const tested = await inTransaction(session, async () => {
    const states = await readStates(context, [...originsOf(context.plan), model.from]);
    const state = states.tables[model.from];
    if (!state || (from?.tableVersion === state.version && from.tableFingerprint === state.fingerprint))
      return undefined;
    to = {
      model: model.name,
      tableVersion: state.version,
      tableFingerprint: state.fingerprint,
      snapshot: states.snapshot,
    };
    return testLiveVersion(context, model, states, from, to);
  }).catch((error: unknown) => {
    if (!(error instanceof HeadraceError) && !isUserSqlError(error)) throw error;
    // Failing here would stand in the way of the very training that replaces a version which no longer fits.
    context.log(`the live version was not tested on the new rows: ${error.message.split('\n')[0]}`);
    return undefined;
  });

  if (!to) return;
  session.signal.throwIfAborted();
  await store.database.transaction(async (transaction) => {
    if ((await moveLabelWatermark(transaction, plan.name, from, to!)) && tested)
      await record(transaction, context, tested);
  });
}
