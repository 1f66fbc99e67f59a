import { isInUse, withdrawBatches } from './batch-states.js';
import type { Arrival } from './bronze.js';
import { deferUnpublished, resumeDeferred } from './deferral.js';
import { amongBatches, readLedger, type LedgerEntry } from '../lake/ledger.js';
import { sourceWatermark, type LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { literal } from '../platform/support/sql.js';
import type { MergeReport, MergeRequest } from './merge-report.js';
import { NO_CHANGES } from './row-changes.js';
import { applySampleRule } from './sample-rule.js';
import { SourceMerge } from './source-merge.js';

/** The arrivals that are not in the ledger yet. Each takes the place of a held copy of itself. */
async function freshArrivals(
  context: StepContext,
  ledger: LedgerState,
  arrivals: Arrival[],
): Promise<{ fresh: Arrival[]; copies: LedgerEntry[] }> {
  // A log's position keeps a batch from being committed twice, and none is ever held.
  const files = arrivals.map(({ staged }) => staged).filter(({ isLog }) => !isLog);
  if (files.length === 0) return { fresh: arrivals, copies: [] };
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
  return { fresh: arrivals.filter((arrival) => !isMerged(arrival)), copies };
}

/** A stream may still be on the definition from before a rename, and must not take the old name for an empty source. */
function requireCurrentNames({ plan }: StepContext, ledger: LedgerState): void {
  for (const { name } of plan.sources) {
    const { movedTo } = sourceWatermark(ledger, name);
    if (movedTo) throw new Error(`A run is renaming the source ${name} to ${movedTo}`);
  }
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
  requireCurrentNames(context, ledger);
  const asked = await withdrawBatches(context, ledger, request.withdraw ?? []);
  await resumeDeferred(context, ledger);
  const notices = request.isErasure ? await deferUnpublished(context, ledger) : [];
  const { fresh, copies } = await freshArrivals(context, ledger, request.arrivals);
  const { admitted, dropped, warnings } = await applySampleRule(context, ledger, fresh);
  const rows = { read: 0, accepted: 0, quarantined: 0 };
  const report: MergeReport = {
    rows,
    changes: { ...NO_CHANGES },
    replacedRows: 0,
    held: {},
    warnings: [...notices, ...warnings],
    withdrawn: [...asked, ...copies, ...dropped].map(({ batch, source, state, source_fingerprint }) => ({
      batch,
      source,
      state,
      source_fingerprint,
    })),
  };
  const merges = context.plan.sources.map((source) => new SourceMerge(context, ledger, source, request, report));
  for (const merge of merges) await merge.run(admitted, asked.filter(isInUse));
  return report;
}
