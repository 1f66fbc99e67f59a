import { HeadraceError } from '../support/errors.js';
import { literal } from '../support/sql.js';
import { addBronzeColumns, appendBatch, countsOf, dropSampleBatches, withdrawBatches, type Arrival } from './bronze.js';
import { amongBatches, readLedger } from './ledger.js';
import { LEDGER } from './names.js';
import { rejudgeSource } from './quarantine.js';
import { readStates, sourceMark, writeState, type LedgerState } from './state.js';
import { writing, type StepContext } from './step-context.js';

async function followEdits(context: StepContext, ledger: LedgerState): Promise<string[]> {
  const warnings: string[] = [];
  for (const source of context.plan.sources) {
    const mark = sourceMark(ledger, source.name);
    if (mark.fingerprint === undefined || mark.fingerprint === source.fingerprint) continue;
    warnings.push(...(await rejudgeSource(context, source)));
    ledger.sources[source.name] = { ...mark, fingerprint: source.fingerprint };
  }
  return warnings;
}

/** Changes the ledger in one commit, behind its fence. */
export function editLedger<T>(context: StepContext, edit: (ledger: LedgerState) => Promise<T>): Promise<T> {
  return writing(context, LEDGER, async () => {
    const { ledger } = await readStates(context, [LEDGER]);
    const before = JSON.stringify(ledger);
    const result = await edit(ledger);
    if (JSON.stringify(ledger) !== before) await writeState(context, LEDGER, ledger);
    return result;
  });
}

/** Withdraws batches, then judges stored rows by any source that was edited. Gives warnings. */
export function reviseLedger(context: StepContext, withdraw: number[]): Promise<string[]> {
  return editLedger(context, async (ledger) => {
    if (withdraw.length > 0) await withdrawBatches(context, ledger, withdraw);
    return followEdits(context, ledger);
  });
}

/** Commits staged batches to bronze with their ledger entries. A batch that is there already is left alone. Gives warnings. */
export async function mergeArrivals(context: StepContext, arrivals: Arrival[]): Promise<string[]> {
  if (arrivals.length === 0) return [];
  const { session, plan } = context;
  await writing(context, LEDGER, () => addBronzeColumns(context, arrivals));

  return editLedger(context, async (ledger) => {
    const warnings: string[] = [];
    const merged = await readLedger(
      session,
      plan.name,
      amongBatches(
        'batch',
        arrivals.map(({ staged }) => staged.batch),
      ),
    );
    const fresh = arrivals.filter(({ staged }) => !merged.some(({ batch }) => batch === staged.batch));
    if (fresh.length === 0) return warnings;

    const bringsReal = fresh.some(({ isSample, staged }) => !isSample && countsOf(staged).accepted > 0);
    const sample = fresh.find(({ isSample }) => isSample);
    if (sample && (bringsReal || ledger.holds === 'real')) throw sampleAmongRealRows(plan.name, sample.staged.file);
    if (bringsReal && ledger.holds === 'sample') warnings.push(await dropSampleBatches(context, ledger));

    // A file sent again takes the place of its held copy.
    const hashes = fresh.map(({ staged }) => literal(staged.hash)).join(', ');
    const superseded = await readLedger(session, plan.name, `state = 'held' and hash in (${hashes})`);
    await withdrawBatches(
      context,
      ledger,
      superseded.map(({ batch }) => batch),
    );
    for (const arrival of fresh) await appendBatch(context, ledger, arrival);
    return warnings;
  });
}

export function sampleAmongRealRows(pipeline: string, file: string): HeadraceError {
  return new HeadraceError(
    `${file} is generated sample data, which never mixes with the real rows of ${pipeline}. To try it, set HEADRACE_HOME to a new folder.`,
  );
}
