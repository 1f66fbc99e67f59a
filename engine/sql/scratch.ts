import { countRows, type Session } from '../platform/duckdb/session.js';
import { keyFilterOf, type KeyFilter } from '../lake/key-filter.js';

/** Where a refresh keeps what it works out on the way. */
export interface Scratch {
  /** Runs a query once, and gives a relation with its rows. */
  keep(sql: string): Promise<string>;
  /** A key filter of the distinct rows of a query, which has `columns`. */
  keyFilter(sql: string, columns: string[]): Promise<KeyFilter>;
  isEmpty(relation: string): Promise<boolean>;
}

export function sessionScratch(session: Session): Scratch {
  const kept = new Map<string, string>();
  const keep = async (sql: string): Promise<string> => {
    if (!kept.has(sql)) {
      const name = `_scratch_${kept.size}`;
      kept.set(sql, name);
      await session.run(`create or replace temp table ${name} as ${sql}`);
    }
    return kept.get(sql)!;
  };
  return {
    keep,
    keyFilter: async (sql, columns) => keyFilterOf(session, await keep(`select distinct * from (${sql})`), columns),
    isEmpty: async (relation) => (await countRows(session, relation)) === 0,
  };
}

/** Runs nothing. Planning a refresh with it shows whether the refresh can be proved right. */
export const DRY_RUN: Scratch = {
  keep: () => Promise.resolve(''),
  keyFilter: () => Promise.resolve({ columns: [], size: 0, relation: '', matches: () => '' }),
  isEmpty: () => Promise.resolve(false),
};
