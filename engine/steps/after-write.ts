import { availableParallelism } from 'node:os';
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
import { groupSteps } from './groups.js';

/** After a change of more rows, the later steps have work enough to be worth an activity each. */
const SMALL_CHANGE_ROWS = 50_000;

/** What a step tells the workflow of those that follow it. */
export interface LaterSteps {
  /** They have nothing to do, and are on record as completed. */
  needlessSteps?: string[];
  /** Each can be done in one activity. See groups.ts. */
  stepGroups?: string[][];
}

/** The steps of tables that follow `ending` and wait for no other, as far as `isTaken` holds. None of them can have begun. */
function following(steps: StepRecord[], ending: string, isTaken: (step: StepRecord) => boolean): StepRecord[] {
  const done = new Set(steps.filter(({ status }) => status === 'completed').map(({ name }) => name));
  const reached = new Set([ending]);
  return steps.filter((step) => {
    const { name, kind, after } = step;
    const isNext =
      after.some((each) => reached.has(each)) && after.every((each) => reached.has(each) || done.has(each));
    return isNext && (kind === 'clean' || kind === 'build') && isTaken(step) && reached.add(name);
  });
}

async function settleLaterSteps(context: StepContext, ending: string, maySpare: boolean): Promise<LaterSteps> {
  const { store, plan, session, runId } = context;
  const { steps } = await findRun(store.database, runId);
  const candidates = following(steps, ending, () => true).map(({ target }) => tableOf(plan, target!));
  if (candidates.length < (maySpare ? 1 : 2)) return {};

  const names = new Set([LEDGER, ...candidates.flatMap(({ name, inputs }) => [name, ...inputs])]);
  const states = await inTransaction(session, () => readStates(context, [...names]));
  const writerOf = ({ target }: StepRecord): TableWriter => new TableWriter(context, tableOf(plan, target!), states);
  const isUpToDate = (writer: TableWriter): boolean => materializationOf(writer.table).isUpToDate?.(writer) ?? false;
  // A table that is new or defined anew may be any amount of work, and so may one that reads a source.
  const canShare = ({ table, base }: TableWriter): boolean =>
    base !== undefined && !table.source && !!materializationOf(table).sharesCommits;

  const needless = following(steps, ending, (step) => isUpToDate(writerOf(step)));
  const needlessSteps = needless.map(({ name }) => name);
  if (needless.length > 0) await recordUnstartedSteps(store.database, runId, needlessSteps, UP_TO_DATE);
  const small = following(steps, ending, (step) => needless.includes(step) || canShare(writerOf(step)));
  return {
    needlessSteps,
    stepGroups: groupSteps(
      small.filter((step) => !needless.includes(step)),
      availableParallelism(),
    ),
  };
}

/** Ends the step that has brought `owner`, which is a table or the ledger, up to date. */
export async function afterWrite(
  context: StepContext,
  step: string,
  owner: string,
  outcome: Outcome,
): Promise<Outcome & LaterSteps> {
  const { rows = 0 } = outcome;
  if (rows > 0) await compactAfterWrite(context, owner);
  // New rows of one source leave the tables of the others as they are.
  const maySpare = rows === 0 || (owner === LEDGER && context.plan.sources.length > 1);
  if (!maySpare && (rows > SMALL_CHANGE_ROWS || owner === LEDGER)) return outcome;
  return { ...outcome, ...(await settleLaterSteps(context, step, maySpare)) };
}
