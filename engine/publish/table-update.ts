import { grantToReadOnlyRoles } from './bi-role.js';
import { namesOf } from '../definition/lookup.js';
import type { Plan } from '../definition/pipeline.js';
import { postgresType } from '../definition/postgres-types.js';
import type { TablePlan } from '../definition/table.js';
import { changesSince } from '../lake/changes.js';
import { lakeTable } from '../lake/names.js';
import type { States } from '../lake/state.js';
import type { StepContext } from '../lake/step-context.js';
import type { Queryable } from '../platform/postgres/database.js';
import type { PublishedTable } from '../lake/store/publication.js';
import { HeadraceError } from '../platform/support/errors.js';
import { identifier, identifiers } from '../platform/support/sql.js';
import { deletions } from './deletions.js';
import { addKeySql, dropKeySql, freeNameSql, keyTraits, renameSql, sameKey } from './keys.js';
import { preloadedName } from './preloaded.js';

/** How one Postgres table gets from its published version to the lake's. */
export interface TableUpdate {
  entry: PublishedTable;
  /** Its key is about to get its first null. */
  gainsNullKey?: boolean;
  /** Its statements alter a table that others may be reading, which must be locked first. */
  isAltered?: boolean;
  before: string[];
  /** The DuckDB relation to copy in, unless the table was preloaded. */
  rows?: string;
  after: string[];
}

/** A Postgres table as it is now. */
export interface PostgresTable {
  name: string;
  types: Record<string, string>;
  comment: string | null;
  /** By column. */
  comments: Record<string, string | null>;
}

export function postgresTables(database: Queryable, pipeline: string): Promise<PostgresTable[]> {
  return database.query<PostgresTable>(
    `select relname as name, json_object_agg(attname, format_type(atttypid, atttypmod) order by attnum) as types,
       obj_description(c.oid, 'pg_class') as comment, json_object_agg(attname, col_description(c.oid, attnum)) as comments
     from pg_class c join pg_namespace n on n.oid = relnamespace join pg_attribute on attrelid = c.oid
     where nspname = $1 and relkind in ('r', 'p', 'v', 'm', 'f') and attnum > 0 and not attisdropped group by c.oid, relname`,
    [pipeline],
  );
}

type Shape = Pick<TablePlan, 'columns' | 'key'>;

function declarations(table: Shape, names: readonly string[] = table.columns.map(({ name }) => name)): string[] {
  return table.columns
    .filter(({ name }) => names.includes(name))
    .map(({ name, type }) => `${identifier(name)} ${postgresType(type)}`);
}

export const createTableSql = (plan: Plan, table: Shape & { name: string }): string =>
  `create table ${identifier(plan.name, table.name)} (${declarations(table).join(', ')})`;

/** Changes an emptied table in place, so that grants, and views of the columns that stay, survive. */
function columnChanges(table: TablePlan, published: PublishedTable, existing: PostgresTable): string[] {
  const types = new Map(Object.entries(existing.types));
  const dropped = published.columns.filter(({ name }) => !table.columns.some((column) => column.name === name));
  return [
    ...dropped.map(({ name }) => `drop column if exists ${identifier(name)}`),
    ...table.columns.flatMap(({ name, type }) => {
      if (!types.has(name)) return [`add column ${identifier(name)} ${postgresType(type)}`];
      return types.get(name) === postgresType(type)
        ? []
        : [`alter column ${identifier(name)} type ${postgresType(type)} using null`];
    }),
  ];
}

/** As in the copy, a NUL becomes U+FFFD. Escapes are matched whole, so that an escaped backslash starts none. */
function withoutNul(json: string): string {
  return json.replace(/\\(u0000|.)/g, (escape, code) => (code === 'u0000' ? '\uFFFD' : escape));
}

/** The published row of each key in a JSON array that has one, in the order given, with key and row as JSON text. */
export function rowsByKeys(
  database: Queryable,
  pipeline: string,
  table: PublishedTable,
  keys: string,
): Promise<{ key: string; value: string }[]> {
  const columns = (names: string[]): string => names.map((name) => identifier('t', name)).join(', ');
  return database.query(
    `select array_to_json(array[${table.key.map((name) => `to_json(${identifier('t', name)})`).join(', ')}])::text as key,
       (select to_json(_row)::text from (select ${columns(namesOf(table.columns))}) _row) as value
     from rows from (json_to_recordset($1) as (${declarations(table, table.key).join(', ')}))
       with ordinality k(${identifiers(namesOf(table.columns).filter((name) => table.key.includes(name)))}, _position)
     join ${identifier(pipeline, table.name)} t on ${sameKey(table.key, table.keyHasBlanks)} order by _position`,
    [withoutNul(keys)],
  );
}

export const clashMessage = (pipeline: string, table: string): string =>
  `Postgres already has a table ${pipeline}.${table} that Headrace did not make. Rename or drop it, then run again.`;

export async function planTableUpdate(
  context: StepContext,
  table: TablePlan,
  states: States,
  published: PublishedTable | undefined,
  tables: PostgresTable[],
): Promise<TableUpdate> {
  const { plan, session, runId } = context;
  const { name, columns, key } = table;
  const existing = tables.find((each) => each.name === name);
  const state = states.tables[name]!;
  const target = identifier(plan.name, name);
  if (existing && !published) {
    throw new HeadraceError(clashMessage(plan.name, name));
  }

  const kept = existing && published;
  const changes = await changesSince(context, states, table, kept?.version);
  const deleting = changes && (await deletions(session, table, target, changes.removed));
  const rows = deleting ? changes.current : lakeTable(plan.name, name);
  const hasNewKey = kept !== undefined && kept.key.join() !== key.join();
  const traits = await keyTraits(session, hasNewKey ? lakeTable(plan.name, name) : rows, table);
  // A key that has taken nulls or long values goes on taking them, since changing it back would lock readers out.
  const earlier = hasNewKey ? undefined : kept;
  const keyHasBlanks = earlier?.keyHasBlanks || traits.keyHasBlanks;
  const keyIsLong = earlier?.keyIsLong || traits.keyIsLong || undefined;
  const entry = { name, version: state.version, columns, key, keyHasBlanks, keyIsLong, rows: state.rows };
  const addKey = addKeySql(plan, entry);
  const preloaded = preloadedName(runId, name, state.version);
  if (!kept && namesOf(tables).includes(preloaded))
    return {
      entry,
      before: [...freeNameSql(plan, name), ...renameSql(plan, preloaded, entry)],
      after: [grantToReadOnlyRoles(plan.name, name)],
    };
  // A key built after a bulk load costs a fraction of one kept up row by row.
  if (!kept)
    return {
      entry,
      rows,
      before: [...freeNameSql(plan, name), createTableSql(plan, table)],
      after: [...addKey, grantToReadOnlyRoles(plan.name, name)],
    };

  // DELETE, not TRUNCATE or a swap: readers go on seeing the old rows until the commit, and are never blocked.
  const before = deleting ?? [`delete from ${target}`];
  const alterations = [
    ...(hasNewKey || keyIsLong !== kept.keyIsLong ? dropKeySql(plan, kept) : []),
    ...(changes ? [] : columnChanges(table, kept, existing)).map((change) => `alter table ${target} ${change}`),
  ];
  return {
    entry,
    rows,
    gainsNullKey: !hasNewKey && !keyIsLong && keyHasBlanks && !kept.keyHasBlanks,
    isAltered: alterations.length > 0,
    before: [...before, ...alterations],
    after: hasNewKey ? addKey : [],
  };
}
