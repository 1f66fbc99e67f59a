import type { Changes } from '../lake/changes.js';
import { hashTotal } from '../lake/row-hash.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { keyFilterOf, within, type KeyFilter } from '../lake/key-filter.js';
import { identifier } from '../platform/support/sql.js';
import type { InputTable } from './relation.js';

/** Where a refresh keeps what it works out on the way. */
export interface Scratch {
  /** Runs a query once, and gives a relation with its rows. */
  keep(sql: string): Promise<string>;
  /** A key filter of the distinct rows of a query, which has `columns`. */
  keyFilter(sql: string, columns: string[]): Promise<KeyFilter>;
  isEmpty(relation: string): Promise<boolean>;
  /** Whether an input has rows in `keyFilter` besides those of `changes`. It reads only the key filter's columns. */
  hasUnchangedRows(input: InputTable, keyFilter: KeyFilter, changes: Changes): Promise<boolean>;
}

/** `probes` remembers answers of `hasUnchangedRows`, for as long as the inputs stay as they are. */
export function sessionScratch(session: Session, probes = new Map<string, boolean>()): Scratch {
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
    async hasUnchangedRows({ name, columns }, keyFilter, changes) {
      const keyColumns = columns.filter((column) => keyFilter.columns.includes(column.name));
      const { keys, changed } = await session.one<{ keys: string; changed: number }>(`
        select (select ${hashTotal(keyColumns)} from ${keyFilter.relation}) as keys,
          (select count(*) from ${within(changes.current, keyFilter)}) as changed`);
      const probe = JSON.stringify([name, keyColumns, keys, changed]);
      const found = `(from ${within(identifier(name), keyFilter)} limit ${changed + 1})`;
      if (!probes.has(probe)) probes.set(probe, (await countRows(session, found)) > changed);
      return probes.get(probe)!;
    },
  };
}

/** Runs nothing. Planning a refresh with it shows whether the refresh can be proved right. */
export const DRY_RUN: Scratch = {
  keep: () => Promise.resolve(''),
  keyFilter: () => Promise.resolve({ columns: [], size: 0, relation: '', matches: () => '' }),
  isEmpty: () => Promise.resolve(false),
  hasUnchangedRows: () => Promise.resolve(true),
};
