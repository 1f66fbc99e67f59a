import type { Queryable } from '../../platform/postgres/database.js';
import { UsageError } from '../../platform/support/errors.js';

export const dropLease = (pipeline: string): string => `${pipeline} drop`;

/** Call it in the transaction that records a run. A drop cannot begin until that has ended, and then sees the run. */
export async function requireNotDropping(transaction: Queryable, pipeline: string): Promise<void> {
  const lock = `select where pg_try_advisory_xact_lock_shared(hashtextextended('headrace ' || $1, 0))`;
  if ((await transaction.query(lock, [dropLease(pipeline)])).length === 0)
    throw new UsageError(`${pipeline} is being dropped. Run it again when that has ended.`);
  if ((await transaction.query('select from headrace.drops where pipeline = $1', [pipeline])).length > 0)
    throw new UsageError(`The drop of ${pipeline} was cut short. Finish it first: headrace drop ${pipeline} --yes`);
}
