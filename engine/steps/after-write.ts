import { tableOf } from '../definition/lookup.js';
import { compactAfterWrite } from '../lake/compaction.js';
import { LEDGER } from '../lake/names.js';
import { readStates } from '../lake/state.js';
import { inTransaction, UP_TO_DATE, type Outcome, type StepContext } from '../lake/step-context.js';
import { TableWriter } from '../lake/table-writer.js';
import { materializationOf } from '../materializations/index.js';
import { findRun } from '../runs/history.js';
import type { StepRecord } from '../runs/run.js';
import { recordUnstartedSteps } from '../runs/step-recorder.js';

/**
 * The steps that follow `ending`, wait for no other, and would find their tables up to date. None of them can have begun
 * while that step runs. They are recorded as done, and the workflow need not start them.
 */
async function settleNeedlessSteps(context: StepContext, ending: string): Promise<string[]> {
  const { store, plan, session, runId } = context;
  const { steps } = await findRun(store.database, runId);
  const done = new Set(steps.filter(({ status }) => status === 'completed').map(({ name }) => name));
  const following = (isNeedless: (step: StepRecord) => boolean): StepRecord[] => {
    const reached = new Set([ending]);
    return steps.filter((step) => {
      const { name, kind, after } = step;
      const isNext =
        after.some((each) => reached.has(each)) && after.every((each) => reached.has(each) || done.has(each));
      return isNext && (kind === 'clean' || kind === 'build') && isNeedless(step) && reached.add(name);
    });
  };
  const candidates = following(() => true).map(({ target }) => tableOf(plan, target!));
  if (candidates.length === 0) return [];

  const names = new Set([LEDGER, ...candidates.flatMap(({ name, inputs }) => [name, ...inputs])]);
  const states = await inTransaction(session, () => readStates(context, [...names]));
  const needless = following(({ target }) => {
    const table = tableOf(plan, target!);
    return materializationOf(table).isUpToDate?.(new TableWriter(context, table, states)) ?? false;
  }).map(({ name }) => name);
  if (needless.length > 0) await recordUnstartedSteps(store.database, runId, needless, UP_TO_DATE);
  return needless;
}

/** Ends the step that has brought `owner`, which is a table or the ledger, up to date. */
export async function afterWrite(
  context: StepContext,
  step: string,
  owner: string,
  outcome: Outcome,
): Promise<Outcome & { needlessSteps?: string[] }> {
  if (outcome.rows) await compactAfterWrite(context, owner);
  // New rows of one source leave the tables of the others as they are.
  if (outcome.rows && (owner !== LEDGER || context.plan.sources.length === 1)) return outcome;
  return { ...outcome, needlessSteps: await settleNeedlessSteps(context, step) };
}
