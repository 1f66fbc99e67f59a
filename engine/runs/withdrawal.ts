import { filesText } from '../bronze/deliveries.js';
import { hasLedger } from '../lake/layout.js';
import { amongBatches, readLedger, type LedgerEntry } from '../lake/ledger.js';
import type { Store } from '../lake/store/store.js';
import { today } from '../platform/support/dates.js';
import { NotFoundError, UsageError } from '../platform/support/errors.js';
import type { RunRequest } from './run.js';

/** `batches` with the other parts of their snapshots, since a snapshot that lacks a part would delete that part's rows. */
async function withOtherParts({ database, lake }: Store, pipeline: string, batches: number[]): Promise<LedgerEntry[]> {
  const entries = (await hasLedger(database, pipeline))
    ? await lake.withSession(undefined, (session) =>
        readLedger(session, pipeline, `(${amongBatches('batch', batches)}) or part_of is not null`),
      )
    : [];
  const snapshots = batches.map((number) => {
    const entry = entries.find(({ batch }) => batch === number);
    if (!entry)
      throw new NotFoundError(`${pipeline} has no batch ${number}. "headrace batches ${pipeline}" lists them.`);
    return entry.part_of ?? number;
  });
  return entries.filter(({ batch, part_of: first }) => snapshots.includes(first ?? batch));
}

/** A run that takes batches out of use, and reads nothing. */
export async function withdrawalOf(store: Store, pipeline: string, batches: number[]): Promise<RunRequest> {
  const withdraw = (await withOtherParts(store, pipeline, batches)).map(({ batch }) => batch);
  return { trigger: 'withdraw', date: today(), inputs: [], withdraw };
}

/** A run that takes a batch out of use, and reads only the uploads that it is given: anything else would get that batch's date. */
export async function replacementOf(store: Store, pipeline: string, batch: number): Promise<RunRequest> {
  const parts = await withOtherParts(store, pipeline, [batch]);
  if (parts.length > 1)
    throw new UsageError(`${filesText(parts)} are one snapshot. Withdraw it, and send all its files again.`);
  return { trigger: 'replace', date: parts[0]!.situation_date, inputs: [], inbox: [], withdraw: [batch] };
}
