import type { Plan } from '../definition/pipeline.js';
import type { Session } from '../platform/duckdb/session.js';
import type { Database } from '../platform/postgres/database.js';
import type { PublishedTable } from '../lake/store/publication.js';
import { fingerprint } from '../platform/support/fingerprint.js';
import { identifier, identifiers } from '../platform/support/sql.js';
import { lockTables } from './locks.js';

type Keyed = Pick<PublishedTable, 'name' | 'key' | 'keyHasBlanks' | 'keyIsLong'>;

/** No table's name starts with an underscore. */
const spareName = (table: string): string => `_${fingerprint(table)}_key`;

/** A key's index shares its namespace with the tables, and Postgres cuts names at 63 bytes. */
function constraintName(plan: Plan, table: string): string {
  const usual = `${table}_key`;
  return usual.length > 63 || plan.tables.some(({ name }) => name === usual) ? spareName(table) : usual;
}

/** Frees the name of a table that is about to be created, if another table's key has it. */
export function freeNameSql(plan: Plan, table: string): string[] {
  if (!table.endsWith('_key')) return [];
  return [`alter index if exists ${identifier(plan.name, table)} rename to ${spareName(table.slice(0, -4))}`];
}

export const anyNull = (key: readonly string[]): string =>
  key.map((name) => `${identifier(name)} is null`).join(' or ') || 'false';

/** Postgres's limit for an entry of a B-tree, less its header, and the most that a column adds to its text. */
const MAX_INDEX_ENTRY_BYTES = 2688;
const BYTES_PER_INDEX_COLUMN = 24;

/** What in the key of `rows` keeps it from being a primary key. */
export function keyTraits(
  session: Session,
  rows: string,
  { key, columns }: Pick<PublishedTable, 'key' | 'columns'>,
): Promise<Required<Pick<PublishedTable, 'keyHasBlanks' | 'keyIsLong'>>> {
  const lengths = columns
    .filter(({ name, type }) => key.includes(name) && (type === 'VARCHAR' || type === 'BLOB'))
    .map(({ name, type }) => `coalesce(${type === 'BLOB' ? 'octet_length' : 'strlen'}(${identifier(name)}), 0)`);
  const room = MAX_INDEX_ENTRY_BYTES - BYTES_PER_INDEX_COLUMN * key.length;
  return session.one(`
    select count(*) filter (${anyNull(key)}) > 0 as "keyHasBlanks",
      count(*) filter (${lengths.join(' + ') || '0'} > ${room}) > 0 as "keyIsLong" from ${rows}`);
}

/** Joins `t` and `k`. Arrays compare nulls as equal and, unlike IS NOT DISTINCT FROM, can still be hashed. */
export function sameKey(key: readonly string[], hasNulls: boolean): string {
  const side = (alias: string, name: string): string =>
    hasNulls ? `array[${identifier(alias, name)}]` : identifier(alias, name);
  return key.map((name) => `${side('t', name)} = ${side('k', name)}`).join(' and ');
}

export function addKeySql(plan: Plan, { name, key, keyHasBlanks, keyIsLong }: Keyed): string[] {
  if (key.length === 0 || keyIsLong) return [];
  return [
    `alter table ${identifier(plan.name, name)} add constraint ${identifier(constraintName(plan, name))}
    ${keyHasBlanks ? 'unique nulls not distinct' : 'primary key'} (${identifiers(key)})`,
  ];
}

/** Gives a table another name, and its key the name that goes with that. */
export function renameSql(plan: Plan, from: string, { name, key, keyIsLong }: Keyed): string[] {
  const rename = `alter table ${identifier(plan.name, from)} rename to ${identifier(name)}`;
  if (key.length === 0 || keyIsLong) return [rename];
  const [old, renamed] = [from, name].map((table) => identifier(constraintName(plan, table)));
  return [rename, `alter table ${identifier(plan.name, name)} rename constraint ${old} to ${renamed}`];
}

export function dropKeySql(plan: Plan, { name, key }: Keyed): string[] {
  return [
    ...[`${name}_key`, spareName(name)].map((constraint) => `drop constraint if exists ${identifier(constraint)}`),
    ...key.map((part) => `alter column ${identifier(part)} drop not null`),
  ].map((alteration) => `alter table ${identifier(plan.name, name)} ${alteration}`);
}

/**
 * Turns a primary key into a unique key, which takes nulls. No row changes, so this commits ahead of the publication,
 * and readers are not kept out while rows are copied. Nor are they while the index is built.
 */
export function allowNullsInKey(database: Database, plan: Plan, table: Keyed): Promise<void> {
  const target = identifier(plan.name, table.name);
  return database.transaction(async ({ query }) => {
    await query(`create unique index _new_key on ${target} (${identifiers(table.key)}) nulls not distinct`);
    await lockTables(query, [target]);
    const constraint = identifier(constraintName(plan, table.name));
    const addKey = `alter table ${target} add constraint ${constraint} unique using index _new_key`;
    await query([...dropKeySql(plan, table), addKey].join(';\n'));
  });
}
