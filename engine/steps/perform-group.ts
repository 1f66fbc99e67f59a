import { tableOf } from '../definition/lookup.js';
import { compactAfterWrite } from '../lake/compaction.js';
import type { Outcome, StepContext } from '../lake/step-context.js';
import { refreshTable } from '../materializations/index.js';
import { refreshTogether } from '../materializations/together.js';
import type { Step } from '../plans/steps.js';
import { readOpenRun } from '../runs/history.js';
import { StepRecorder } from '../runs/step-recorder.js';
import type { Store } from '../store/store.js';
import { messageOf } from '../support/errors.js';
import { withRunContext } from './perform-step.js';

export type GroupedStep = Required<Pick<Step, 'name' | 'target'>>;

interface Member extends GroupedStep {
  record: StepRecorder;
  outcome?: Outcome;
  endedAt?: number;
}

function refreshAll(context: StepContext, members: Member[]): Promise<void> {
  const tables = members.map(({ target }) => tableOf(context.plan, target));
  return refreshTogether(context, tables, async (shared, table) => {
    const member = members[tables.indexOf(table)]!;
    await member.record.started();
    member.outcome = await refreshTable({ ...shared, ...member.record.reporters }, table);
    member.endedAt = Date.now();
  });
}

/**
 * Builds the tables of `steps` in turn, commits them together, and gives each step's detail. If that fails it gives
 * nothing: the workflow then starts the steps one by one, and the one that is at fault says why.
 */
export async function performGroup(
  store: Store,
  runId: string,
  steps: GroupedStep[],
  signal: AbortSignal,
): Promise<string[] | undefined> {
  const members = steps.map((step): Member => ({
    ...step,
    record: new StepRecorder(store.database, { runId, step: step.name, attempt: 1 }),
  }));
  const run = { runId, ...(await readOpenRun(store.database, runId)) };
  return withRunContext(store, run, members[0]!.record, signal, async (context) => {
    try {
      await refreshAll(context, members);
    } catch (error) {
      signal.throwIfAborted();
      context.log(
        `not committed together with the next steps, so each starts by itself: ${messageOf(error).split('\n')[0]}`,
      );
      return undefined;
    }
    for (const { record, outcome, endedAt } of members) await record.completed(outcome!, Date.now() - endedAt!);
    for (const { record, outcome, target } of members)
      if (outcome!.rows) await compactAfterWrite({ ...context, ...record.reporters }, target);
    return members.map(({ outcome }) => outcome!.detail);
  });
}
