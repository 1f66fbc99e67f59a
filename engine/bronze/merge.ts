import { addBronzeColumns, withdrawBatches, type Arrival } from './bronze.js';
import { amongBatches, readLedger } from '../lake/ledger.js';
import { LEDGER } from '../lake/names.js';
import { editLedger, type LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { writing } from '../lake/transaction.js';
import { literal } from '../platform/support/sql.js';
import type { MergeReport, MergeRequest } from './merge-report.js';
import { NO_CHANGES } from './row-changes.js';
import { applySampleRule } from './sample-rule.js';
import { SourceMerge } from './source-merge.js';

/** The arrivals that are not in the ledger yet. Each takes the place of a held copy of itself. */
async function freshArrivals(context: StepContext, ledger: LedgerState, arrivals: Arrival[]): Promise<Arrival[]> {
  // A log's position keeps a batch from being committed twice, and none is ever held.
  const files = arrivals.map(({ staged }) => staged).filter(({ isLog }) => !isLog);
  if (files.length === 0) return arrivals;
  const hashes = files.map(({ hash }) => literal(hash)).join(', ');
  const found = await readLedger(
    context.session,
    context.plan.name,
    `(${amongBatches('batch', files)}) or (state = 'held' and hash in (${hashes}))`,
  );
  const isMerged = ({ staged }: Arrival): boolean => found.some(({ batch }) => batch === staged.batch);
  const copies = found.filter(({ batch }) => !files.some((file) => file.batch === batch));
  await withdrawBatches(
    context,
    ledger,
    copies.map(({ batch }) => batch),
  );
  return arrivals.filter((arrival) => !isMerged(arrival));
}

/**
 * Withdraws batches, follows edits to the sources and loads the arrivals, for any connector. Call it inside `editLedger`,
 * once bronze has the arrivals' columns.
 */
export async function mergeBatches(
  context: StepContext,
  ledger: LedgerState,
  request: MergeRequest,
): Promise<MergeReport> {
  const withdrawn = await withdrawBatches(context, ledger, request.withdraw ?? []);
  const { admitted, warnings } = await applySampleRule(
    context,
    ledger,
    await freshArrivals(context, ledger, request.arrivals),
  );
  const rows = { read: 0, accepted: 0, quarantined: 0 };
  const report: MergeReport = { rows, changes: { ...NO_CHANGES }, replacedRows: 0, held: {}, warnings };
  const merges = context.plan.sources.map((source) => new SourceMerge(context, ledger, source, request, report));
  for (const merge of merges) await merge.run(admitted, withdrawn);
  return report;
}

/** A run's merge. Its report commits with the rows, so that a retry after the commit tells the same. */
export async function mergeOnce(context: StepContext, request: MergeRequest): Promise<MergeReport> {
  const { runId } = context;
  if (request.arrivals.length > 0) await writing(context, LEDGER, () => addBronzeColumns(context, request.arrivals));
  return editLedger(context, async (ledger: LedgerState & { lastMerge?: { runId: string; report: MergeReport } }) => {
    if (ledger.lastMerge?.runId === runId) return ledger.lastMerge.report;
    const before = JSON.stringify(ledger);
    const report = await mergeBatches(context, ledger, request);
    if (JSON.stringify(ledger) !== before) ledger.lastMerge = { runId, report };
    return report;
  });
}
