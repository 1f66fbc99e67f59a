// Renames the kind `whole`, and turns each stored table that was declared with `incremental: { sumsOver }` into an ordinary query. Fingerprints stay as
// they are, so a schedule rebuilds nothing. A table declared with `{ by }` alone is stored as one whose window could not
// be proved, and needs no change.
import { identifier, identifiers, parenthesised } from '../../support/sql.js';
import { asJson, type Queryable } from '../database.js';

interface StoredTable {
  kind: string;
  settings: { sql: string };
  columns: { name: string }[];
  key: string[];
}

/** The declaration let a query give several rows for a key, and added them up. */
function upgradeTable(table: StoredTable): StoredTable {
  const { kind, settings, columns, key } = table;
  if (kind === 'whole') return { ...table, kind: 'derived' };
  if (kind !== 'sums') return table;
  const list = columns.map(({ name }) =>
    key.includes(name) ? identifier(name) : `sum(${identifier(name)}) as ${identifier(name)}`,
  );
  const sql = `select ${list.join(', ')} from ${parenthesised(settings.sql)} group by ${identifiers(key)}`;
  return { ...table, kind: 'derived', settings: { sql } };
}

export async function rewriteDeclaredSums(database: Queryable): Promise<void> {
  // One at a time, since a plan holds its reference tables and its code.
  for (const { id } of await database.query<{ id: string }>('select id from headrace.plans')) {
    const { plan } = (
      await database.query<{ plan: { tables: StoredTable[] } }>('select plan from headrace.plans where id = $1', [id])
    )[0]!;
    const upgraded = { ...plan, tables: plan.tables.map(upgradeTable) };
    await database.query('update headrace.plans set plan = $2 where id = $1', [id, asJson(upgraded)]);
  }
}
