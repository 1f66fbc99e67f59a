import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { namesOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { hasLedger } from '../../lake/layout.js';
import { holdingOf, readAllStates, sourceWatermark } from '../../lake/state.js';
import type { StepContext } from '../../lake/step-context.js';
import { recordTrial, replaceTrial } from '../../lake/trial-tables.js';
import { keepsVersions } from '../../bronze/version-log.js';
import { livePlan } from '../../definition/stored-plans.js';
import { mergeBatches } from '../../bronze/merge.js';
import { renameSources } from '../../bronze/renames.js';
import { scratchFolder } from '../../lake/store/folders.js';
import { readPublication } from '../../lake/store/publication.js';
import type { Store } from '../../lake/store/store.js';
import type { Session } from '../../platform/duckdb/session.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { brokenReaders, type BrokenReader } from '../broken-readers.js';
import { Trial, type CheckResult, type Live, type TableDiff } from './trial.js';

export interface PipelineDiff {
  pipeline: string;
  /** Those that the edit reaches. */
  tables: TableDiff[];
  /** The tables that were read from the lake as they are. */
  reused: string[];
  /** The tables that the definition no longer has. */
  dropped: string[];
  /** The other pipelines that use a table or column which the edit drops or retypes. */
  readers: BrokenReader[];
  /** Those that had to be run. */
  checks: CheckResult[];
  warnings: string[];
  isSample: boolean;
}

/** Judges the stored rows of edited sources again, as a run's merge would. */
async function followSourceEdits(context: StepContext, { plan, states: { ledger } }: Live): Promise<string[]> {
  await renameSources(context, ledger, plan, true);
  const edited = context.plan.sources.filter((source) => {
    const { fingerprint, versions } = sourceWatermark(ledger, source.name);
    return (
      fingerprint !== source.fingerprint || (keepsVersions(source) && versions?.fingerprint !== source.fingerprint)
    );
  });
  if (edited.length === 0) return [];
  const empty = edited.filter(({ name }) => sourceWatermark(ledger, name).position === 0);
  const { warnings } = await mergeBatches({ ...context, plan: { ...context.plan, sources: edited } }, ledger, {
    arrivals: [],
    countsChanges: false,
  });
  return [...warnings, ...empty.map(({ name }) => `${name} has no rows yet, and a trial loads none.`)];
}

async function compare(context: StepContext, scratch: string): Promise<PipelineDiff> {
  const { store, plan } = context;
  const states = await readAllStates(context);
  const publication = await readPublication(store.database, plan.name);
  // Before the first publication, nothing is known of how the lake's tables were defined.
  const livePlanOrNone = (await livePlan(store.database, plan.name)) ?? { ...plan, tables: [], models: [], checks: [] };
  const live = { plan: livePlanOrNone, states, publication };
  const trial = new Trial(context, live, scratch);
  const warnings = await followSourceEdits(trial.context, live);
  const tables: TableDiff[] = [];
  for (const table of plan.tables) {
    const diff = await trial.table(table);
    if (diff) tables.push(diff);
  }
  const checks = await trial.checks();
  await recordTrial(store.trials, plan.name, trial.built);
  return {
    pipeline: plan.name,
    tables,
    reused: namesOf(plan.tables).filter((name) => !namesOf(tables).includes(name)),
    dropped: namesOf(live.plan.tables).filter((name) => !namesOf(plan.tables).includes(name)),
    readers: await brokenReaders(store.database, plan),
    checks,
    warnings: [...warnings, ...trial.notes],
    isSample: holdingOf(states) === 'sample',
  };
}

/**
 * Builds what an edit changes, from the rows that the lake has, and compares it with the live tables. It all happens in
 * one transaction, so both sides tell of the same rows whatever runs meanwhile, and that is rolled back.
 */
export async function diffPipeline(
  store: Store,
  plan: Plan,
  log: (message: string) => void = () => {},
): Promise<PipelineDiff> {
  if (!(await hasLedger(store.database, plan.name)))
    throw new HeadraceError(
      `${plan.name} has never run, so there is nothing to compare with. First: headrace run ${plan.name} FILE`,
    );
  const runId = `trial-${plan.name}`;
  const scratch = scratchFolder(store.settings, runId);
  const tryEdit = async (session: Session): Promise<PipelineDiff> => {
    await session.run('begin');
    return compare({ store, plan, session, runId, log }, scratch).finally(() => session.run('rollback'));
  };
  const clearScratch = (): Promise<void> => rm(scratch, { recursive: true, force: true });
  return replaceTrial(store, plan.name, async () => {
    // A trial that was killed has left its files.
    await clearScratch();
    // An edit to a source rewrites quarantine and the version log, which a reader may not do even without committing.
    const trial = store.settings.isReadOnly
      ? store.lake.withForkedSession(join(scratch, 'fork'), tryEdit)
      : store.lake.withSession(undefined, tryEdit);
    return trial.finally(clearScratch);
  });
}
