import { createHash } from 'node:crypto';
import type { SourcePlan } from '../definition/source.js';
import type { Session } from '../platform/duckdb/session.js';
import { groupBy } from '../platform/support/collections.js';
import { identifier, literal } from '../platform/support/sql.js';
import { matchHeaders } from './layout/headers.js';
import { trimmedSql } from './values/text-sql.js';
import { typedColumnsSql } from './values/typed-rows.js';
import type { ParseSettings } from './types.js';

/** What quarantine holds in the place of an erased row, so that the rows of its batch still add up. */
export const ERASED = {
  stage: 'erased',
  cause: 'Erased',
  reason: 'The row has a key that was erased. Its text is not kept, and it needs no correction.',
} as const;

/** The columns `stage`, `cause`, `reason` and `raw` of such a row. */
export const ERASED_SQL = `${Object.entries(ERASED)
  .map(([name, text]) => `${literal(text)} as ${name}`)
  .join(', ')}, '' as raw`;

/** An erased key, as a salted hash of its value in each column. */
export interface Erasure {
  source: string;
  salt: string;
  hashes: Record<string, string>;
}

/** In `hashes`, stands for the `person` column of every source. No column can have this name. */
export const PERSON = '_person';

export const isOfPerson = ({ hashes }: Erasure): boolean => PERSON in hashes;

export const isMadeFor = ({ name, renamedFrom }: SourcePlan, { source }: Erasure): boolean =>
  source === name || source === renamedFrom;

/** `erasure` under the names that its columns have in `source`: a renamed one has its old name as an alias. */
export function onColumnsOf(source: SourcePlan, erasure: Erasure): Erasure | undefined {
  const hashes = Object.values(erasure.hashes);
  if (isOfPerson(erasure)) return source.person ? { ...erasure, hashes: { [source.person]: hashes[0]! } } : undefined;
  const names = Object.keys(erasure.hashes);
  if (names.every((name) => source.columns.some((column) => column.name === name))) return erasure;
  const found = [...matchHeaders(source.columns, names)];
  if (found.length < hashes.length) return undefined;
  return { ...erasure, hashes: Object.fromEntries(found.map(([name, at]) => [name, hashes[at]!])) };
}

/** The erasures that apply to `source`, by its own columns. */
export function erasuresOf(source: SourcePlan, erasures: Erasure[]): Erasure[] {
  return erasures.flatMap((erasure) =>
    isOfPerson(erasure) || isMadeFor(source, erasure) ? (onColumnsOf(source, erasure) ?? []) : [],
  );
}

/** These hashes are stored, so the text that is hashed must never change. */
const valueHashSql = (salt: string, text: string): string => `sha256(${literal(salt)} || ${text})`;

export const hashOf = (salt: string, text: string): string =>
  createHash('sha256')
    .update(salt + text)
    .digest('hex');

/** The distinct values of `columns` in `relation` as erasures, apart from those with a null. */
export async function erasuresIn(
  session: Session,
  relation: string,
  columns: string[],
  { source, salt }: Pick<Erasure, 'source' | 'salt'>,
): Promise<Erasure[]> {
  const quoted = columns.map((name) => identifier(name));
  const rows = await session.all<Record<string, string>>(
    `select ${quoted.map((name) => `${valueHashSql(salt, `${name}::varchar`)} as ${name}`).join(', ')}
     from (select distinct ${quoted.join(', ')} from ${relation} where ${quoted.map((name) => `${name} is not null`).join(' and ')})`,
  );
  return rows.map((hashes) => ({ source, salt, hashes }));
}

/** Erasures by the same columns, as a relation with a column of hashes for each. */
function byColumns(erasures: Erasure[]): { names: string[]; salt: string; relation: string }[] {
  return [...groupBy(erasures, ({ salt, hashes }) => [salt, ...Object.keys(hashes).sort()].join()).values()].map(
    (alike) => {
      const names = Object.keys(alike[0]!.hashes);
      const rows = alike.map(({ hashes }) => `(${names.map((name) => literal(hashes[name]!)).join(', ')})`);
      const columns = names.map((_, index) => `_hash_${index}`).join(', ');
      return { names, salt: alike[0]!.salt, relation: `(values ${rows.join(', ')}) _erased(${columns})` };
    },
  );
}

const hasHashes = (salt: string, values: string[]): string =>
  values.map((value, index) => `${valueHashSql(salt, `${value}::varchar`)} = _hash_${index}`).join(' and ');

/** A query for `_batch` and `_line` of the bronze rows in `relation` that have an erased key. */
export function erasedRowsSql(
  source: SourcePlan,
  erasures: Erasure[],
  reading: ParseSettings,
  relation: string,
): string {
  return byColumns(erasures)
    .map(
      ({ names, salt, relation: erased }) =>
        `select _batch, _line from (${typedColumnsSql(source, names, reading, relation)}) semi join ${erased} on ${hasHashes(
          salt,
          names.map((name) => identifier(name)),
        )}`,
    )
    .join(' union ');
}

/** `relation` without the rows that have an erased key. `valueOf` gives SQL for a row's typed value in a declared column. */
export function withoutErased(relation: string, erasures: Erasure[], valueOf: (column: string) => string): string {
  return byColumns(erasures).reduce(
    (rows, { names, salt, relation: erased }) =>
      `(from ${rows} anti join ${erased} on ${hasHashes(salt, names.map(valueOf))})`,
    relation,
  );
}

/** A query for the `rejects` that could not be divided into columns, and have each value of an erased key as some field. */
export function erasedRejectsSql(erasures: Erasure[], rejects: string): string {
  const fields = `regexp_split_to_array(raw, ${literal('":|[,;\\t|"{}\\[\\]\\n]')})`;
  return byColumns(erasures)
    .map(({ names, salt, relation }) => {
      const hashed = `(select *, list_transform(${fields}, lambda _field: ${valueHashSql(salt, trimmedSql('_field'))}) as _fields from ${rejects})`;
      const hasAll = names.map((_, index) => `list_contains(_fields, _hash_${index})`).join(' and ');
      return `select * exclude (_fields) from ${hashed} semi join ${relation} on ${hasAll}`;
    })
    .join(' union ');
}
