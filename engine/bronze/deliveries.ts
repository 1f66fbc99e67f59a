import { namesOf } from '../definition/lookup.js';
import type { SourcePlan } from '../definition/source.js';
import { setNameOf, type StagedBatch } from '../parse/types.js';
import { columnsNamed, rowDigestSql } from '../parse/row-digest.js';
import { acceptedColumns } from './bronze-rows.js';
import type { LedgerEntry } from '../lake/ledger.js';
import type { StepContext } from '../lake/step-context.js';
import { groupBy } from '../platform/support/collections.js';
import { plural } from '../platform/support/text.js';

/** The files that take effect together: one, or the parts of a snapshot. */
export interface Delivery {
  parts: LedgerEntry[];
  /** A part that could not be read at all, by its origin. */
  unreadable?: string;
}

/** "day1.csv", or "part-0.parquet and 3 more files". */
export function filesText(entries: readonly Pick<LedgerEntry, 'file'>[]): string {
  const others = entries.length - 1;
  return others > 0 ? `${entries[0]!.file} and ${plural(others, 'more file')}` : entries[0]!.file;
}

/** Parts share next to no rows, while successive snapshots share most of theirs. */
async function areDisjoint({ session, plan }: StepContext, source: SourcePlan, files: LedgerEntry[]): Promise<boolean> {
  const identity = source.key.length > 0 ? source.key : namesOf(source.columns);
  const { shared } = await session.one<{ shared: number | null }>(`
    with ids as materialized (
      select distinct _batch, ${rowDigestSql(columnsNamed(source, identity))} as _id from ${acceptedColumns(plan.name, source, files, identity)}
    ), repeated as (select _id from ids group by _id having count(*) > 1)
    select count(*) / (select count(*) from ids) as shared from ids semi join repeated using (_id)`);
  return !(Number(shared) >= 0.5);
}

/**
 * Sorts the new batches of a snapshot source into snapshots, and marks the parts of each. `refused` are the origins of
 * the run's inputs that could not be read.
 */
export async function snapshotsAmong(
  context: StepContext,
  source: SourcePlan,
  batches: { entry: LedgerEntry; staged: StagedBatch }[],
  refused: string[],
  stored: LedgerEntry[],
): Promise<{ deliveries: Delivery[]; warnings: string[] }> {
  const deliveries: Delivery[] = [];
  const warnings: string[] = [];
  for (const members of groupBy(batches, ({ staged }) => (staged.set ? setNameOf(staged) : staged.batch)).values()) {
    const parts = members.map(({ entry }) => entry);
    const { set } = members[0]!.staged;
    const isInside = (origin: string | null): boolean => origin?.startsWith(`${set?.container}/`) === true;
    const isSplit = set?.isCertain || stored.some((entry) => entry.part_of !== null && isInside(entry.origin));
    const isOne = set && (parts.length === 1 ? isSplit : await areDisjoint(context, source, parts));
    if (!isOne) {
      deliveries.push(...parts.map((part) => ({ parts: [part] })));
      if (set?.isCertain)
        warnings.push(
          `${filesText(parts)} share most of their rows, so each was taken as a snapshot of its own, in the order of their names.`,
        );
      continue;
    }
    for (const part of parts) part.part_of = parts[0]!.batch;
    deliveries.push({ parts, unreadable: refused.find(isInside) });
    if (!set.isCertain && parts.length > 1)
      warnings.push(
        `${filesText(parts)} lie in one folder and have different keys, so they were taken as the parts of one snapshot.`,
      );
  }
  return { deliveries, warnings };
}
