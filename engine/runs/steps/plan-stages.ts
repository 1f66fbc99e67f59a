import { namesOf, tableOf } from '../../definition/lookup.js';
import { readLedger } from '../../lake/ledger.js';
import { readAllStates } from '../../lake/state.js';
import { UP_TO_DATE, type StepContext } from '../../lake/step-context.js';
import { TableWriter } from '../../lake/table-writer.js';
import { MIN_PRELOADED_ROWS, preloadable } from '../../publish/preload.js';
import { materializationOf } from '../../tables/materializations/index.js';
import { stagesOf, withPreloads, type Stage } from '../plan/stages.js';
import { canShareCommit, type Step } from '../plan/steps.js';
import { findRun } from '../history.js';
import { recordUnstartedSteps } from '../step-recorder.js';
import { sum } from '../../platform/support/collections.js';

/** With more rows to take in, each table has work enough to be worth an activity and a commit of its own. */
const SMALL_RUN_ROWS = 50_000;

/** Plans the rest of a run, once the merge has brought `newRows`. Steps with nothing to do are recorded as completed. */
export async function planStages(context: StepContext, newRows: number): Promise<Stage[]> {
  const { store, plan, session, runId } = context;
  const states = await readAllStates(context);
  const { steps } = await findRun(store.database, runId);
  const writerOf = ({ kind, target }: Step): TableWriter | undefined =>
    target === undefined || kind === 'train' ? undefined : new TableWriter(context, tableOf(plan, target), states);

  const due: Step[] = [];
  const needless: Step[] = [];
  for (const step of steps.filter(({ kind }) => kind !== 'ingest' && kind !== 'merge')) {
    const writer = writerOf(step);
    const isUpToDate = writer && materializationOf(writer.table).isUpToDate?.(writer);
    (isUpToDate && !due.some(({ name }) => step.after.includes(name)) ? needless : due).push(step);
  }
  if (needless.length > 0) await recordUnstartedSteps(store.database, runId, namesOf(needless), UP_TO_DATE);

  // A table that is built from nothing takes in all rows, not only the new ones.
  const rebuilds = due.map(writerOf).some((writer) => writer && !writer.base);
  const rows = rebuilds ? sum((await readLedger(session, plan.name)).map((entry) => entry.rows_accepted)) : newRows;
  const stages = stagesOf(due, (step) => rows <= SMALL_RUN_ROWS && canShareCommit(plan, step));
  if (rows < MIN_PRELOADED_ROWS) return stages;
  const written = due.flatMap((step) => writerOf(step)?.table ?? []);
  return withPreloads(stages, namesOf(await preloadable(store.database, plan, written)));
}
