import { hasLedger } from '../lake/layout.js';
import { IN_USE, readLedger } from '../lake/ledger.js';
import { LEDGER } from '../lake/names.js';
import { editLedger, readStatesAt, type LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { newestSnapshot } from '../lake/store/catalog.js';
import { currentSnapshot, writing } from '../lake/transaction.js';
import type { Queryable } from '../platform/postgres/database.js';
import { HeadraceError } from '../platform/support/errors.js';
import { literal } from '../platform/support/sql.js';
import { changeStates } from './batch-states.js';
import { addBronzeColumns } from './bronze.js';
import type { MergeReport, MergeRequest } from './merge-report.js';
import { mergeBatches } from './merge.js';
import { restoreSampleRows } from './sample-rule.js';

interface RunMerge {
  runId: string;
  report: MergeReport;
  /** What undoing it needs: the snapshot that it began from, and the positions that it moved. */
  snapshot: number;
  positions: { name: string; from?: unknown }[];
}

type RunLedger = LedgerState & { lastMerge?: RunMerge; lastCancelled?: string };

/** An attempt that timed out may wake at any time. `lastCancelled` covers the moment between the undoing and the run's end. */
async function requireOpen({ store, runId }: StepContext, ledger: RunLedger): Promise<void> {
  const ended = 'select from headrace.runs where id = $1 and finished_at is not null';
  if (ledger.lastCancelled === runId || (await store.database.query(ended, [runId])).length > 0)
    throw new HeadraceError(`The run ${runId} has ended.`);
}

/** A run's merge. Its report commits with the rows, so that a retry after the commit tells the same. */
export async function mergeOnce(context: StepContext, request: MergeRequest): Promise<MergeReport> {
  const { session, runId } = context;
  if (request.arrivals.length > 0) await writing(context, LEDGER, () => addBronzeColumns(context, request.arrivals));
  return editLedger(context, async (ledger: RunLedger) => {
    await requireOpen(context, ledger);
    if (ledger.lastMerge?.runId === runId) return ledger.lastMerge.report;
    const before = JSON.stringify(ledger);
    const report = await mergeBatches(context, ledger, request);
    const positions = request.arrivals
      .flatMap(({ staged }) => staged.position ?? [])
      .map(({ name, from }) => ({ name, from }));
    if (JSON.stringify(ledger) !== before || report.withdrawn.length > 0)
      ledger.lastMerge = { runId, report, snapshot: await currentSnapshot(session), positions };
    return report;
  });
}

/** The report of a run's merge, if that has committed and no other has since. */
export async function committedReport(
  database: Queryable,
  pipeline: string,
  runId: string,
): Promise<MergeReport | undefined> {
  if (!(await hasLedger(database, pipeline))) return undefined;
  const { ledger } = await readStatesAt(database, pipeline, [LEDGER], await newestSnapshot(database));
  const { lastMerge } = ledger as RunLedger;
  return lastMerge?.runId === runId ? lastMerge.report : undefined;
}

async function undo(context: StepContext, ledger: LedgerState, merge: RunMerge): Promise<void> {
  const { session, plan, runId } = context;
  const own = await readLedger(session, plan.name, `run_id = ${literal(runId)}`);
  await changeStates(
    context,
    ledger,
    own.map((entry) => ({ ...entry, state: 'withdrawn' })),
  );
  const inUse = async (): Promise<string[]> =>
    (await readLedger(session, plan.name, `${IN_USE} and rows_accepted > 0`)).map(({ state }) => state);
  // A stream may have brought real rows meanwhile, which no sample can join.
  const isReal = (await inUse()).includes('active');
  const restored = merge.report.withdrawn.filter(({ state }) => state !== 'sample' || !isReal);
  await restoreSampleRows(
    context,
    restored.filter(({ state }) => state === 'sample'),
    merge.snapshot,
  );
  await changeStates(context, ledger, restored);
  for (const { name, from } of merge.positions) ledger.positions = { ...ledger.positions, [name]: from };

  const { ledger: before } = await readStatesAt(context.store.database, plan.name, [LEDGER], merge.snapshot);
  if (!isReal && before.holds !== 'real') ledger.holds = (await inUse()).length > 0 ? 'sample' : 'nothing';
  // A stream may refresh its tables before any other merge, so the version logs cannot wait for one.
  if (plan.stream) await mergeBatches(context, ledger, { arrivals: [], allowDeletes: true, countsChanges: false });
}

/** Undoes the merge of a run that is being cancelled, and keeps any later attempt at it from committing. */
export function undoMerge(context: StepContext): Promise<void> {
  return editLedger(context, async (ledger: RunLedger) => {
    ledger.lastCancelled = context.runId;
    if (ledger.lastMerge?.runId !== context.runId) return;
    await undo(context, ledger, ledger.lastMerge);
    delete ledger.lastMerge;
  });
}
