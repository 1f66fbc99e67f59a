import type { ModelPlan } from '../definition/model.js';
import { isUserSqlError } from '../platform/duckdb/session.js';
import { holdingOf, originsOf, readStates } from '../lake/state.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { rowsOf } from '../lake/relations.js';
import { currentSnapshot, inTransaction } from '../lake/transaction.js';
import { learningOptionsOf } from './learning-options.js';
import { compareModels } from './learning/compare.js';
import { encodeModel } from './learning/model-format.js';
import { describeScore, type ModelReport } from './learning/report.js';
import { trainModel } from './learning/train.js';
import { withLease } from '../platform/postgres/lease.js';
import { HeadraceError } from '../platform/support/errors.js';
import { parenthesised } from '../platform/support/sql.js';
import { loadModel, type LoadedModel } from './loaded-models.js';
import { chosenVersion, findVersion, predictsSame, type VersionChoice } from './promotion.js';
import { ModelRegistry, type ModelVersion } from './registry.js';
import { ScoreHistory } from './score-history.js';
import { describeNewRows, dropWarning, testOnNewRows } from './test-on-new-rows.js';

export type RetrainPolicy = 'auto' | 'always' | 'never';

export interface ModelRequest {
  /** @default 'auto' */
  retrain?: RetrainPolicy;
  choice?: VersionChoice;
  /** It deploys the definition that was live before. */
  reverts?: boolean;
}

const GROWTH_TO_RETRAIN = 1.2;

/** Why to train now, if at all. The newest version counts, live or not: a rejected one is not tried again every run. */
function reasonToTrain(
  policy: RetrainPolicy,
  model: ModelPlan,
  newest: ModelVersion | undefined,
  rows: number,
): string | undefined {
  if (policy === 'never') return undefined;
  if (!newest) return 'there is no model yet';
  if (newest.parameters.fingerprint !== model.fingerprint) return 'its definition changed';
  if (rows >= newest.tableRows * GROWTH_TO_RETRAIN) return 'its rows grew by a fifth';
  return policy === 'always' ? 'retraining was asked for' : undefined;
}

/** Whether a version predicts today's label from columns that its table still has. */
export async function canScore(context: StepContext, model: ModelPlan, { parameters }: ModelVersion): Promise<boolean> {
  if (!predictsSame(parameters, model)) return false;
  const features = parameters.features.map(({ sql }) => parenthesised(sql)).join(', ');
  // On a connection of its own, since a failed statement would end this one's transaction.
  return context.session
    .fork((other) => other.run(`describe select ${features} from ${rowsOf(context, model.from)}`))
    .then(
      () => true,
      (error: unknown) => (isUserSqlError(error) ? false : Promise.reject(error as Error)),
    );
}

export async function compareWithLive(
  context: StepContext,
  model: ModelPlan,
  candidate: { model: LoadedModel; report: ModelReport },
  live: ModelVersion | undefined,
): Promise<{ candidateIsWorse: boolean; summary: string }> {
  const { store, plan, session } = context;
  if (!live) return { candidateIsWorse: false, summary: 'no version was live' };
  // Under another split, the live version may have trained on rows that are now held out.
  const isComparable =
    JSON.stringify(live.parameters.split) === JSON.stringify(model.split) && (await canScore(context, model, live));
  if (!isComparable)
    return { candidateIsWorse: false, summary: `version ${live.version} no longer fits the definition` };
  const liveModel = await loadModel(store, plan.name, model.name, live.version);
  return compareModels(session, model, rowsOf(context, model.from), candidate, liveModel, learningOptionsOf(context));
}

function outcomeOf(pipeline: string, { model, version, report, isLive }: ModelVersion): Outcome {
  const rejection =
    `Version ${version} of ${model} is worse than the live one, and did not go live${report.rejection ? ` (${report.rejection})` : ''}. ` +
    `To use it anyway: headrace models ${pipeline} promote ${model} ${version}`;
  return {
    detail: `version ${version}: ${describeScore(report)}`,
    rows: report.refit?.rows ?? report.trainingRows,
    warnings: [...report.warnings, ...(isLive ? [] : [rejection])],
  };
}

async function trainIfDue(
  context: StepContext,
  model: ModelPlan,
  { retrain = 'auto', reverts }: ModelRequest,
): Promise<Outcome> {
  const { store, plan, session, runId } = context;
  const registry = new ModelRegistry(store.database, plan.name, runId);
  const states = await readStates(context, [...originsOf(plan), model.from]);
  const isSample = holdingOf(states) === 'sample';
  const all = await registry.runVersions(model.name);
  const fromEarlierAttempt = all.find((version) => version.runId === runId && version.isSample === isSample);
  if (fromEarlierAttempt) return outcomeOf(plan.name, fromEarlierAttempt);

  const versions = all.filter((each) => !each.isDropped && !each.holdsErased && (isSample || !each.isSample));
  const unfit = all.find((version) => version.isLive && !versions.includes(version));
  if (unfit) {
    const reason = unfit.holdsErased ? 'it held an erased value' : 'real rows replaced the generated sample';
    await registry.log({ model: model.name, version: null, action: 'dropped', reason });
  }

  const live = versions.find((version) => version.isLive);
  const tableRows = states.tables[model.from]?.rows ?? 0;
  const hasTrained = all.some((version) => version.runId === runId);
  const reason = reasonToTrain(hasTrained ? 'never' : retrain, model, live && versions[0], tableRows);
  if (!reason && live) return { detail: `kept version ${live.version}: ${describeScore(live.report)}` };
  if (!reason)
    return {
      detail: 'not trained',
      warnings: [`The model ${model.name} has no live version, so its predictions are null.`],
    };

  context.log(`training, since ${reason}`);
  const result = await trainModel(session, model, rowsOf(context, model.from), {
    ...learningOptionsOf(context),
    progress: context.showProgress,
  });
  if (result.kind === 'skipped')
    return { detail: 'not trained', warnings: [`The model ${model.name} was not trained: ${result.reason}.`] };

  const { candidateIsWorse, summary } = await compareWithLive(context, model, result, live);
  // The edit that is being undone may score better, as one that leaks the label does.
  const goesLive = !candidateIsWorse || (reverts && live?.parameters.fingerprint !== model.fingerprint);
  const snapshot = await currentSnapshot(session);
  const parameters = { ...model, python: undefined };
  const report = { ...result.report, ...(!goesLive && { rejection: summary }) };
  const entry = { model: model.name, parameters, report, tableRows, isSample, snapshot };
  session.signal.throwIfAborted();
  await store.database.transaction(async (transaction) => {
    const writer = new ModelRegistry(transaction, plan.name, runId);
    const version = await writer.add(entry, encodeModel(result.model));
    if (goesLive) await writer.log({ model: model.name, version, action: 'promoted', reason: `${reason}; ${summary}` });
  });
  return outcomeOf(plan.name, (await registry.versions(model.name))[0]!);
}

async function applyChoice(context: StepContext, model: ModelPlan, { version }: VersionChoice): Promise<Outcome> {
  const { store, plan, runId } = context;
  const registry = new ModelRegistry(store.database, plan.name, runId);
  // Without what an earlier attempt staged, from which a rollback would go a step further.
  const chosen = await chosenVersion(new ModelRegistry(store.database, plan.name), model, version);
  if (!(await canScore(context, model, chosen))) {
    throw new HeadraceError(
      `Version ${chosen.version} of ${model.name} cannot score ${model.from} as it is now. Choose another.`,
    );
  }
  const action = version === undefined ? 'rolled back' : 'promoted';
  if ((await registry.standing(model.name)).version !== chosen.version)
    await registry.log({ model: model.name, version: chosen.version, action, reason: 'a user asked for it' });
  return {
    detail: `${version === undefined ? 'rolled back to' : 'promoted'} version ${chosen.version}: ${describeScore(chosen.report)}`,
  };
}

/** Adds this run's score on new rows to its outcome. It is read back, since an earlier attempt may have stored it. */
async function withNewRowScore(
  { store, plan, runId }: StepContext,
  model: ModelPlan,
  outcome: Outcome,
): Promise<Outcome> {
  const [entry] = await new ScoreHistory(store.database, plan.name, model.name).list({ limit: 1 });
  if (entry?.runId !== runId) return outcome;
  const detail = `${outcome.detail}; ${describeNewRows(entry)}`;
  if (!entry.isWorse) return { ...outcome, detail };
  const tested = await findVersion(new ModelRegistry(store.database, plan.name), model.name, entry.version);
  return { ...outcome, detail, warnings: [...(outcome.warnings ?? []), dropWarning(plan.name, tested, entry)] };
}

/**
 * The train step. It tests the live version on newly labelled rows, and then stages the version that is to be live: the
 * one that a user chose, or the one that the retraining and promotion rules give.
 */
export function settleModel(context: StepContext, model: ModelPlan, request: ModelRequest): Promise<Outcome> {
  const { store, plan, session, runId } = context;
  const { choice } = request;
  return withLease(store.database, `${plan.name} model ${model.name}`, session.signal, async () => {
    await new ModelRegistry(store.database, plan.name, runId).discardAbandoned(model.name);
    await testOnNewRows(context, model);
    const outcome = await inTransaction(session, () =>
      choice?.model === model.name ? applyChoice(context, model, choice) : trainIfDue(context, model, request),
    );
    return withNewRowScore(context, model, outcome);
  });
}
