import { withdrawBatches } from './batch-states.js';
import type { Arrival } from './bronze.js';
import { hasLedger } from '../lake/layout.js';
import { amongBatches, readLedger, type LedgerEntry } from '../lake/ledger.js';
import { bronzeName, lakeTable, LEDGER, QUARANTINE } from '../lake/names.js';
import { readStates, sourceWatermark, type LedgerState } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import { sum } from '../platform/support/collections.js';
import { HeadraceError } from '../platform/support/errors.js';
import { plural } from '../platform/support/text.js';

// Generated sample rows never mix with real ones: they are taken only until the first real row, which drops them.
const bringsRealRows = ({ isSample, staged }: Arrival): boolean =>
  !isSample && !staged.held && staged.rows.accepted > 0;

/** Whether generated rows may be loaded together with `arrivals`. */
export function admitsSample({ holds }: LedgerState, arrivals: Arrival[]): boolean {
  return holds !== 'real' && !arrivals.some(bringsRealRows);
}

function sampleAmongRealRows(pipeline: string, file: string): HeadraceError {
  return new HeadraceError(
    `${file} is generated sample data, which never mixes with the real rows of ${pipeline}. To try it, set HEADRACE_HOME to a new folder.`,
  );
}

/** Refuses a generated file before it is merged, so that the run's other files are not affected. */
export async function requireNoRealRows(context: StepContext, file: string): Promise<void> {
  const { store, plan } = context;
  if ((await hasLedger(store.database, plan.name)) && !admitsSample((await readStates(context, [LEDGER])).ledger, []))
    throw sampleAmongRealRows(plan.name, file);
}

/** Removes generated rows from bronze too. */
async function dropSampleBatches(context: StepContext, ledger: LedgerState): Promise<LedgerEntry[]> {
  const { session, plan } = context;
  const samples = await readLedger(session, plan.name, `state = 'sample'`);
  const batches = samples.map(({ batch }) => batch);
  await withdrawBatches(context, ledger, batches);
  for (const source of new Set(samples.map((entry) => entry.source))) {
    // The version log starts afresh, so that it keeps no trace of them.
    const { versions } = sourceWatermark(ledger, source);
    if (versions) versions.fingerprint = null;
    await session.run(
      `delete from ${lakeTable(plan.name, bronzeName(source))} where ${amongBatches('_batch', batches)}`,
    );
  }
  await session.run(`delete from ${lakeTable(plan.name, QUARANTINE)} where ${amongBatches('batch', batches)}`);
  return samples;
}

/** Puts back the rows of a dropped sample, from a snapshot that had them. */
export async function restoreSampleRows(
  { session, plan }: StepContext,
  samples: readonly Pick<LedgerEntry, 'batch' | 'source'>[],
  snapshot: number,
): Promise<void> {
  if (samples.length === 0) return;
  const restore = (name: string, column: string): Promise<number> => {
    const [table, among] = [lakeTable(plan.name, name), amongBatches(column, samples)];
    // A sample that was withdrawn by hand has kept its rows.
    return session.run(`
      delete from ${table} where ${among};
      insert into ${table} by name from ${table} at (version => ${snapshot}) where ${among}`);
  };
  for (const source of new Set(samples.map((entry) => entry.source))) await restore(bronzeName(source), '_batch');
  await restore(QUARANTINE, 'batch');
}

/** Gives the arrivals that may be loaded, and first drops the stored sample if they bring real rows. */
export async function applySampleRule(
  context: StepContext,
  ledger: LedgerState,
  arrivals: Arrival[],
): Promise<{ admitted: Arrival[]; dropped: LedgerEntry[]; warnings: string[] }> {
  if (admitsSample(ledger, arrivals)) return { admitted: arrivals, dropped: [], warnings: [] };
  const samples = arrivals.filter(({ isSample }) => isSample).map(({ staged }) => staged.file);
  if (samples[0] !== undefined && !arrivals.some(bringsRealRows))
    throw sampleAmongRealRows(context.plan.name, samples[0]);
  const warnings = samples.map(
    (file) => `${file} is generated sample data, and was left out since real rows came with it.`,
  );
  const dropped = ledger.holds === 'sample' ? await dropSampleBatches(context, ledger) : [];
  if (ledger.holds === 'sample') {
    const rows = plural(sum(dropped.map((entry) => entry.rows_read)), 'generated sample row');
    warnings.push(
      `These are the first real rows of ${context.plan.name}, so its ${rows} and the models trained on them were dropped.`,
    );
  }
  return { admitted: arrivals.filter(({ isSample }) => !isSample), dropped, warnings };
}
