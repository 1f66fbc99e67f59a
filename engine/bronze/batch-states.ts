import { amongBatches, readLedger, type LedgerEntry } from '../lake/ledger.js';
import { lakeTable, LEDGER } from '../lake/names.js';
import { sourceWatermark, type LedgerState, type SourceWatermark } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { groupBy } from '../platform/support/collections.js';
import { literal } from '../platform/support/sql.js';

export type BatchState = Pick<LedgerEntry, 'batch' | 'source' | 'state' | 'source_fingerprint'>;

/** A fingerprint that no definition has, so that the next merge redoes what it stands for. */
const STALE = 'stale';

export const isInUse = ({ state }: BatchState): boolean => state === 'active' || state === 'sample';

const markOf = (ledger: LedgerState, source: string): SourceWatermark =>
  (ledger.sources[source] = sourceWatermark(ledger, source));

/** Has silver rebuilt, and leaves it to the next merge to write the version log from scratch. */
export function invalidateSource(ledger: LedgerState, source: string): void {
  const mark = markOf(ledger, source);
  mark.epoch++;
  if (mark.versions?.fingerprint) mark.versions.fingerprint = STALE;
}

async function saveStates({ session, plan }: StepContext, batches: readonly BatchState[]): Promise<void> {
  for (const [state, alike] of groupBy(batches, (batch) => batch.state)) {
    await session.run(
      `update ${lakeTable(plan.name, LEDGER)} set state = ${literal(state)} where ${amongBatches('batch', alike)}`,
    );
  }
}

/** Takes batches out of use. Their rows stay in bronze. Gives their entries as they were. */
export async function withdrawBatches(
  context: StepContext,
  ledger: LedgerState,
  batches: number[],
): Promise<LedgerEntry[]> {
  if (batches.length === 0) return [];
  const { session, plan } = context;
  const entries = await readLedger(session, plan.name, `${amongBatches('batch', batches)} and state <> 'withdrawn'`);
  await saveStates(
    context,
    entries.map((entry) => ({ ...entry, state: 'withdrawn' })),
  );
  for (const { source } of entries.filter(isInUse)) markOf(ledger, source).epoch++;
  return entries;
}

/** Gives batches these states. It reads no rows: the next merge follows up. */
export async function changeStates(
  context: StepContext,
  ledger: LedgerState,
  batches: readonly BatchState[],
): Promise<void> {
  await saveStates(context, batches);
  for (const source of new Set(batches.map((batch) => batch.source))) invalidateSource(ledger, source);
  // An edit judges only the batches in use, so these may have missed one.
  for (const { source, source_fingerprint: judgedBy } of batches.filter(isInUse))
    if (markOf(ledger, source).fingerprint !== judgedBy) markOf(ledger, source).fingerprint = STALE;
}
