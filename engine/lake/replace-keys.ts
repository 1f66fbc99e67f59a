import type { Session } from '../platform/duckdb/session.js';
import { outside, type KeyFilter } from './key-filter.js';

/** Writing so many rows costs no more than finding some of them. */
export const TINY_ROWS = 5_000;
const VALUES_PER_REPLACED_KEY = 2_000;
const MAX_VALUES_TO_REWRITE = 8_000_000;

export interface Size {
  rows: number;
  columns: number;
}

/**
 * A deletion leaves a delete file beside each data file that it touches, which every later scan must read. So a modest
 * table that loses many rows is written anew instead.
 */
export const isWorthRewriting = ({ rows, columns }: Size, keys: KeyFilter): boolean =>
  (rows <= TINY_ROWS || rows * columns <= keys.size * VALUES_PER_REPLACED_KEY) &&
  rows * columns <= MAX_VALUES_TO_REWRITE;

/** Replaces the rows that have `keys` by those of the query `incoming`. */
export async function replaceKeys(
  session: Session,
  target: Size & { relation: string },
  keys: KeyFilter,
  incoming: string,
): Promise<void> {
  const { relation } = target;
  await session.run(
    isWorthRewriting(target, keys)
      ? `create or replace temp table _kept as from ${outside(relation, keys)};
         delete from ${relation};
         insert into ${relation} from _kept union all ${incoming};
         drop table _kept`
      : `delete from ${relation} t using ${keys.relation} where ${keys.matches('t')};
         insert into ${relation} ${incoming}`,
  );
}
