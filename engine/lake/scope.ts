import type { Session } from '../platform/duckdb/session.js';
import { identifier, MAX_JOIN_CONDITIONS, sameValues } from '../platform/support/sql.js';

/** The values of some columns that a change touches. */
export interface Scope {
  columns: readonly string[];
  size: number; /** For `semi join` and `using`: the scope's relation, under the name that `matches` expects. */
  relation: string;
  /** A join condition between the scope and the rows named `alias`, under which nulls are equal. */
  matches(alias: string): string;
}

/** The types whose smallest and largest value say for sure what a file can hold. */
const RANGED_TYPES = `['VARCHAR', 'INTEGER', 'BIGINT', 'DATE']`;

/** DuckDB skips files and row groups only for `=`, so that is used wherever the scope has no null. */
export async function scopeOf(session: Session, relation: string, columns: readonly string[]): Promise<Scope> {
  const tests = columns
    .slice(0, MAX_JOIN_CONDITIONS)
    .map((name) => `count(${identifier(name)}) = count(*) and typeof(first(${identifier(name)})) in ${RANGED_TYPES}`);
  const { size, isPlain } = await session.one<{ size: number; isPlain: boolean[] }>(
    `select count(*) as size, [${tests.join(', ')}] as "isPlain" from ${relation}`,
  );
  const plain = columns.filter((_, index) => isPlain[index]);
  return {
    columns,
    size,
    relation: `${relation} _s`,
    matches: (alias) => sameValues(columns, alias, '_s', plain),
  };
}

/** The rows of `relation` that are in `scope`. */
export function within(relation: string, scope: Scope): string {
  return `(select r.* from ${relation} r semi join ${scope.relation} on ${scope.matches('r')})`;
}
