import { basename } from 'node:path';
import { sourceOf } from '../../definition/lookup.js';
import type { Plan } from '../../definition/pipeline.js';
import { setNameOf, type BatchIdentity, type KnownBatch, type StagedBatch } from '../../parse/types.js';
import { hasLedger } from '../../lake/layout.js';
import { amongBatches, LOADED, readLedger, type LedgerEntry } from '../../lake/ledger.js';
import type { StepContext } from '../../lake/step-context.js';
import type { RunInput } from '../run-inputs.js';
import type { RunRequest } from '../run.js';
import { groupBy } from '../../platform/support/collections.js';
import { literal } from '../../platform/support/sql.js';

/** Decides which content a run skips: only that which it would be wrong, or of no use, to take again. */
export class KnownContent {
  private readonly names = new Map<string, number>();

  constructor(
    private readonly plan: Plan,
    private readonly request: RunRequest,
    /** The batches in use, in the order they were loaded. */
    readonly ledger: LedgerEntry[],
    inputs: RunInput[],
  ) {
    for (const { origin } of inputs) this.names.set(basename(origin), (this.names.get(basename(origin)) ?? 0) + 1);
  }

  /** The batch that stands for this content, if it is skipped. `earlier` are the batches that the run has staged before it. */
  knownAs({ file, origin, hash, source }: BatchIdentity, earlier: StagedBatch[]): number | undefined {
    if (this.request.again) return undefined;
    const loaded = [...this.ledger, ...earlier].filter((entry) => entry.source === source);
    const same = loaded.findLast((entry) => entry.hash === hash);
    const { mode } = sourceOf(this.plan, source);
    // Appended rows would count twice.
    if (!same || mode === 'append') return same?.batch;

    // A path or URL that still gives what it gave last is skipped. One that has gone back to older content is taken.
    const lastHere = loaded.findLast((entry) => entry.origin === origin);
    if (lastHere) return lastHere.hash === hash ? lastHere.batch : undefined;
    const lastOfName = loaded.findLast((entry) => entry.file === file);
    // A new snapshot counts even if it equals an old one. Format 2 kept no origins, so there the name stands in.
    if (mode === 'snapshot')
      return lastOfName?.origin === null && lastOfName.hash === hash ? lastOfName.batch : undefined;
    // One name in changing folders can return to older content too, unless the run lists several files of that name.
    const hasReturned =
      lastOfName &&
      loaded.indexOf(lastOfName) > loaded.indexOf(same) &&
      (this.names.get(file.split('/')[0]!) ?? 0) <= 1;
    return hasReturned ? undefined : same.batch;
  }

  /** The run's batches in order. Workers that shared the run did not see each other's, and may have staged copies. */
  batchesOf(inputs: RunInput[]): (StagedBatch | KnownBatch)[] {
    const earlier: StagedBatch[] = [];
    return inputs
      .flatMap(({ outcome }) => outcome?.batches ?? [])
      .map((batch) => {
        if (batch.kind === 'known') return batch;
        const known = batch.set || batch.position ? undefined : this.knownAs(batch, earlier);
        if (earlier.some((other) => other.batch === known)) return { ...batch, kind: 'known', batch: known };
        earlier.push(batch);
        return batch;
      });
  }

  /**
   * The sets whose known files must be read again. A snapshot in parts is loaded whole or not at all, so when one part
   * has changed, appeared or gone, the others are needed too.
   */
  incompleteSets(batches: (StagedBatch | KnownBatch)[]): Set<string> {
    const partOf = new Map(this.ledger.map((entry) => [entry.batch, entry.part_of]));
    const incomplete = new Set<string>();
    for (const [name, members] of groupBy(
      batches.filter(({ set }) => set),
      setNameOf,
    )) {
      const snapshots = members.map(({ kind, batch }) => (kind === 'known' ? (partOf.get(batch!) ?? null) : null));
      const snapshot = snapshots.find((number) => number !== null);
      if (snapshot === undefined) continue;
      const size = this.ledger.filter((entry) => entry.part_of === snapshot).length;
      if (members.length !== size || snapshots.some((number) => number !== snapshot)) incomplete.add(name);
    }
    return incomplete;
  }
}

export async function readKnownContent(
  context: StepContext,
  request: RunRequest,
  inputs: RunInput[],
): Promise<KnownContent> {
  const { store, plan, session, runId } = context;
  // A connector that a source switches on goes by its position instead.
  const hasFiles = inputs.some(({ connector }) => !plan.sources.some((source) => connector in source));
  const hasInputs = hasFiles && (await hasLedger(store.database, plan.name));
  // Without this run's own batches, so that a retry of its merge decides as the first attempt did.
  const inUse = `${LOADED} and not is_log and run_id <> ${literal(runId)} and not (${amongBatches('batch', request.withdraw ?? [])})`;
  return new KnownContent(plan, request, hasInputs ? await readLedger(session, plan.name, inUse) : [], inputs);
}
