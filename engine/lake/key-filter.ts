import type { Session } from '../platform/duckdb/session.js';
import { identifier, MAX_JOIN_CONDITIONS, sameValues } from '../platform/support/sql.js';

/** The values of some columns that a change touches. */
export interface KeyFilter {
  columns: readonly string[];
  size: number;
  /** For `semi join` and `using`: the key filter's relation, under the name that `matches` expects. */
  relation: string;
  /** A join condition between the key filter and the rows named `alias`, under which nulls are equal. */
  matches(alias: string): string;
}

/** The types whose smallest and largest value say for sure what a file can hold. */
const RANGED_TYPES = `['VARCHAR', 'INTEGER', 'BIGINT', 'DATE']`;

/** DuckDB skips files and row groups only for `=`, so that is used wherever the key filter has no null. */
export async function keyFilterOf(session: Session, relation: string, columns: readonly string[]): Promise<KeyFilter> {
  const tests = columns
    .slice(0, MAX_JOIN_CONDITIONS)
    .map((name) => `count(${identifier(name)}) = count(*) and typeof(first(${identifier(name)})) in ${RANGED_TYPES}`);
  const { size, takesEquals } = await session.one<{ size: number; takesEquals: boolean[] }>(
    `select count(*) as size, [${tests.join(', ')}] as "takesEquals" from ${relation}`,
  );
  const equated = columns.filter((_, index) => takesEquals[index]);
  return {
    columns,
    size,
    relation: `${relation} _s`,
    matches: (alias) => sameValues(columns, alias, '_s', equated),
  };
}

/** The rows of `relation` that are in `keyFilter`. */
export function within(relation: string, keyFilter: KeyFilter): string {
  return `(select r.* from ${relation} r semi join ${keyFilter.relation} on ${keyFilter.matches('r')})`;
}

/** Its other rows. */
export function outside(relation: string, keyFilter: KeyFilter): string {
  return `(select r.* from ${relation} r anti join ${keyFilter.relation} on ${keyFilter.matches('r')})`;
}
