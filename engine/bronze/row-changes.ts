import type { Session } from '../platform/duckdb/session.js';
import { inEffectOrder, type LedgerEntry } from '../lake/ledger.js';
import { groupBy } from '../platform/support/collections.js';
import { literal } from '../platform/support/sql.js';

/** What became of a source's rows, counted by key, or by value where there is no key. */
export interface RowChanges {
  inserted: number;
  updated: number;
  /** Sent again with the values that they had. */
  unchanged: number;
  deleted: number;
}

export interface ChangeCounts extends RowChanges {
  /** Keys that were sent, and that have other values all the same, since a later batch gave those. */
  outdated: number;
  /** Keys that now are as they were sent. */
  applied: number;
}

export const NO_CHANGES: Readonly<RowChanges> = { inserted: 0, updated: 0, unchanged: 0, deleted: 0 };

/**
 * Counts a relation that has a row for each key, with what stands for its values `_before` and `_after` (null if it is
 * absent), whether it `_was_sent`, and if so the `_sent` values (null for a deletion).
 */
export function countChanges(session: Session, keys: string): Promise<ChangeCounts> {
  return session.one<ChangeCounts>(`
    select
      count(*) filter (_before is null and _after is not null) as inserted,
      count(*) filter (_before <> _after) as updated,
      count(*) filter (_is_applied and _before is not distinct from _after) as unchanged,
      count(*) filter (_before is not null and _after is null) as deleted,
      count(*) filter (_was_sent and not _is_applied) as outdated,
      count(*) filter (_is_applied) as applied
    from (select *, _was_sent and _sent is not distinct from _after as _is_applied from ${keys})`);
}

/**
 * A relation with a row for each batch. `_delivery` numbers them in the order they take effect, with one number for all
 * parts of a snapshot. `_offset + _line` puts all their rows in that order. `_is_new` marks those among `added`.
 */
export function batchOrderSql(entries: readonly LedgerEntry[], added: readonly LedgerEntry[] = []): string {
  const deliveries = [...groupBy(inEffectOrder(entries), ({ batch, part_of: first }) => first ?? batch).values()];
  const isNew = new Set(added.map(({ batch }) => batch));
  let rank = 0;
  const rows = deliveries.flatMap((parts, index) =>
    parts.map(
      ({ batch, situation_date: date, is_log: isLog }) =>
        `(${batch}, ${index + 1}, ${++rank}::bigint << 40, date ${literal(date)}, ${isLog}, ${isNew.has(batch)})`,
    ),
  );
  return `(from (values ${rows.join(', ')}) batches(_batch, _delivery, _offset, _date, _is_log, _is_new))`;
}
