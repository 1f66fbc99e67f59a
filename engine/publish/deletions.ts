import { namesOf } from '../definition/lookup.js';
import type { Column, TablePlan } from '../definition/table.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { rowHash } from '../lake/row-hash.js';
import { identifier, identifiers } from '../platform/support/sql.js';
import { anyNull, sameKey } from './keys.js';
import { asPostgresRows } from './values.js';

/** Beyond these, sending the whole table again is cheaper. Without a key, each part of the rows costs Postgres a scan. */
const MAX_REMOVED = { keyed: 2_000_000, keyless: 100_000 };

const CHEAP_TO_COMPARE =
  /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|VARCHAR|UUID|DATE|TIMESTAMP( WITH TIME ZONE)?)$/;
const MAX_JOIN_COLUMNS = 3;

/** Columns that tell most of `rows` apart, so that Postgres need not write out each of its rows to compare it. */
async function tellingColumns(session: Session, columns: Column[], rows: string): Promise<string[]> {
  const names = namesOf(columns.filter(({ type }) => CHEAP_TO_COMPARE.test(type)));
  if (names.length === 0) return [];
  const counts = names.map(
    (name) => `if(count(${identifier(name)}) = count(*), count(distinct ${identifier(name)}), 0)`,
  );
  const { total, values } = await session.one<{ total: number; values: number[] }>(
    `select count(*) as total, [${counts.join(', ')}] as "values" from ${rows}`,
  );
  const valuesOf = (name: string): number => values[names.indexOf(name)]!;
  const best = names
    .filter((name) => valuesOf(name) > 0)
    .sort((a, b) => valuesOf(b) - valuesOf(a))
    .slice(0, MAX_JOIN_COLUMNS);
  const isTelling =
    best.length > 0 && (await countRows(session, `(select distinct ${identifiers(best)} from ${rows})`)) * 2 >= total;
  return isTelling ? best : [];
}

/** A join condition on whole rows. They are compared as text, since JSON has no equality. Adding zero turns -0 into 0. */
async function sameRow(session: Session, columns: Column[], rows: string): Promise<string> {
  const value = (alias: string, { name, type }: Column): string =>
    identifier(alias, name) + (type === 'DOUBLE' || type === 'FLOAT' ? ' + 0' : '');
  const text = (alias: string): string => `row(${columns.map((column) => value(alias, column)).join(', ')})::text`;
  const telling = await tellingColumns(session, columns, rows);
  // Postgres never hashes on IS NOT DISTINCT FROM, so that is only tested on the rows that the join finds.
  return telling.length > 0
    ? `${sameKey(telling, false)} and ${text('t')} is not distinct from ${text('k')}`
    : `${text('t')} = ${text('k')}`;
}

/** Statements that delete from `target` the rows that the lake replaced or removed. Undefined if they are too many. */
export async function deletions(
  session: Session,
  { columns, key }: TablePlan,
  target: string,
  removed: string,
): Promise<string[] | undefined> {
  const isKeyed = key.length > 0;
  const matched = isKeyed ? columns.filter(({ name }) => key.includes(name)) : columns;
  await session.run(
    `create or replace temp table _gone as select distinct on (${isKeyed ? identifiers(key) : rowHash(columns)}) ${identifiers(namesOf(matched))} from ${removed}`,
  );
  const count = await countRows(session, '_gone');
  if (count === 0) return [];
  if (count > MAX_REMOVED[isKeyed ? 'keyed' : 'keyless']) return undefined;
  const groups: [rows: string, condition: string][] = isKeyed
    ? [false, true].map((hasNulls) => [`(from _gone where (${anyNull(key)}) = ${hasNulls})`, sameKey(key, hasNulls)])
    : [['_gone', await sameRow(session, columns, '_gone')]];
  const statements: string[] = [];
  for (const [rows, condition] of groups) {
    for await (const part of asPostgresRows(session, matched, rows))
      statements.push(`delete from ${target} t using ${part} k where ${condition}`);
  }
  return statements;
}
