import { modelOf, namesOf } from '../../engine/definition/lookup.js';
import type { ModelPlan } from '../../engine/definition/model.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { describePackages } from '../../engine/models/learning/python/packages.js';
import { describeReport } from '../../engine/models/learning/report-text.js';
import { describeScore, formatEstimate, formatScore } from '../../engine/models/learning/report.js';
import { findVersion, liveVersion, stateOf } from '../../engine/models/promotion.js';
import { ModelRegistry, type ModelVersion, type Promotion } from '../../engine/models/registry.js';
import { ScoreHistory, type NewRowScore } from '../../engine/models/score-history.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { formatCount } from '../../engine/platform/support/text.js';
import { reportRun, runToEnd } from '../follow-run.js';
import { formatMoment, formatTable, print, printJson } from '../output/terminal.js';
import { withStack, withStore } from '../stack/use.js';
import { choiceRequest } from '../../engine/runs/model-choice.js';
import type { Store } from '../../engine/lake/store/store.js';
import { livePlanOrFiles } from '../../engine/tables/load-plan.js';

type Action = 'show' | 'promote' | 'rollback';

const LISTED_BATCHES = 5;
const SHOWN_BATCHES = 30;

function standing(entry: ModelVersion, log: Promotion[]): string {
  const ofModel = log.filter(({ model }) => model === entry.model);
  return stateOf(entry, ofModel) + (entry.isSample ? ', generated sample' : '');
}

/** Prints each batch's score beside the held-out score of the version that was tested. */
function printNewRows(scores: [ModelVersion, NewRowScore][]): void {
  if (scores.length === 0) return;
  const rows = scores.map(([{ model, report }, entry]) => [
    model,
    entry.version,
    formatMoment(entry.at),
    formatCount(entry.rows),
    formatEstimate(entry) + (entry.isWorse ? ', clearly worse' : entry.isJudged ? '' : ', too few rows to judge'),
    formatEstimate(report.headline),
    formatScore(entry.baseline),
  ]);
  const headers = [
    'model',
    'version',
    'tested',
    'new rows',
    'score on new rows',
    'held-out score',
    'baseline on new rows',
  ];
  // Only a declared baseline is scored on new rows.
  const width = headers.length - Number(scores.every(([, { baseline }]) => baseline === null));
  print(
    `\n${formatTable(
      rows.map((row) => row.slice(0, width)),
      headers.slice(0, width),
    )}`,
  );
}

const withVersions = (versions: ModelVersion[], scores: NewRowScore[]): [ModelVersion, NewRowScore][] =>
  scores.map((entry) => [versions.find(({ version }) => version === entry.version)!, entry]);

async function list({ database }: Store, plan: Plan, json?: boolean): Promise<void> {
  const registry = new ModelRegistry(database, plan.name);
  const stored = (await Promise.all(plan.models.map(({ name }) => registry.versions(name)))).flat();
  const versions = stored.filter(({ isDropped }) => !isDropped);
  const historyOf = (model: string): ScoreHistory => new ScoreHistory(database, plan.name, model);
  if (json) {
    const scores = await Promise.all(versions.map(({ model, version }) => historyOf(model).list({ version })));
    return printJson(versions.map((entry, index) => ({ ...entry, onNewRows: scores[index] })));
  }
  if (versions.length === 0)
    return print(
      plan.models.length === 0 ? `${plan.name} declares no model.` : `${plan.name} has no trained model yet.`,
    );
  const log = (await Promise.all(plan.models.map(({ name }) => registry.promotions(name)))).flat();
  const rows = versions.map((entry) => [
    entry.model,
    entry.version,
    standing(entry, log),
    formatMoment(entry.createdAt),
    formatCount(entry.report.refit?.rows ?? entry.report.trainingRows),
    describeScore(entry.report),
  ]);
  print(
    formatTable(rows, [
      'model',
      'version',
      'state',
      'trained',
      'training rows',
      'score on held-out rows (95% interval)',
    ]),
  );
  const latest = plan.models.map(async ({ name }) =>
    withVersions(
      versions.filter(({ model }) => model === name),
      await historyOf(name).list({ limit: LISTED_BATCHES }),
    ),
  );
  printNewRows((await Promise.all(latest)).flat());
}

async function show(
  { database }: Store,
  plan: Plan,
  model: ModelPlan,
  version: number | undefined,
  json?: boolean,
): Promise<void> {
  const registry = new ModelRegistry(database, plan.name);
  const entry = await (version ? findVersion(registry, model.name, version) : liveVersion(registry, model.name));
  const promotions = await registry.promotions(model.name);
  const onNewRows = await new ScoreHistory(database, plan.name, model.name).list({ version });
  if (json) return printJson({ ...entry, onNewRows, promotions });
  const { learner, trees, depth } = entry.parameters;
  const { packages } = entry.report;
  const kind = packages ? describePackages(packages) : `${learner}, ${trees} trees of depth ${depth}`;
  print(`${plan.name}.${model.name}, version ${entry.version} (${standing(entry, promotions)})`);
  print(
    `${kind}; trained by ${entry.runId} on ${entry.snapshot < 0 ? 'a lake snapshot that an erasure has removed' : `lake snapshot ${entry.snapshot}`}\n`,
  );
  print(`${describeReport(entry.report)}\n`);
  const unscored = Object.keys(model.segments ?? {}).filter(
    (name) => !namesOf(entry.report.segments ?? []).includes(name),
  );
  if (unscored.length > 0)
    print(
      `This version is older than the segments ${unscored.join(', ')}. To score them, run with --retrain always.\n`,
    );
  print(
    formatTable(
      promotions.map((logged) => [formatMoment(logged.at), logged.action, logged.version, logged.reason]),
      ['when', 'action', 'version', 'why'],
    ),
  );
  printNewRows(withVersions(await registry.versions(model.name), onNewRows.slice(-SHOWN_BATCHES)));
}

function modelNamed(plan: Plan, name: string | undefined): ModelPlan {
  if (!name && plan.models.length !== 1)
    throw new UsageError(`Name the model. ${plan.name} has: ${namesOf(plan.models).join(', ') || 'none'}.`);
  return name ? modelOf(plan, name) : plan.models[0]!;
}

export async function models(
  pipeline: string,
  action: Action | undefined,
  word: string | undefined,
  number: number | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  // A model's name never starts with a digit, so a number in its place is the version.
  const [name, version] = /^[1-9]\d*$/.test(word ?? '') ? [undefined, Number(word)] : [word, number];
  if (!action || action === 'show') {
    return withStore(async (store) => {
      const plan = await livePlanOrFiles(store.database, pipeline);
      return action ? show(store, plan, modelNamed(plan, name), version, json) : list(store, plan, json);
    });
  }

  if (action === 'promote' && !version)
    throw new UsageError(`Name the version to promote. "headrace models ${pipeline}" lists them.`);
  if (action === 'rollback' && version)
    throw new UsageError('rollback goes to the version that was live before. To choose one, use promote.');
  return withStack(async (stack) => {
    const { database } = stack.store;
    const plan = await livePlanOrFiles(database, pipeline);
    const request = await choiceRequest(database, plan, modelNamed(plan, name), version);
    await reportRun(stack, await runToEnd(stack, plan, request), json);
  });
}
