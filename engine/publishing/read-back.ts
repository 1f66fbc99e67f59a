import { postgresType } from '../definition/postgres-types.js';
import type { Column, TablePlan } from '../definition/table.js';
import { storedColumns } from '../lake/stored-tables.js';
import type { StepContext } from '../lake/step-context.js';
import { identifier, literal } from '../support/sql.js';
import { postgresTables } from './table-update.js';
import { copiedColumns, isUnbounded } from './values.js';

/** Two DuckDB relations with `columns`: what a published table should hold, and what it does. */
interface Copies {
  columns: Column[];
  expected: string;
  found: string;
}

/** Reads a published table into the session, beside its `rows` in the lake. Undefined if it lacks a column of theirs. */
export async function readBack({ store, plan, session }: StepContext, { name, columns }: TablePlan, rows: string): Promise<Copies | undefined> {
  const existing = (await postgresTables(store.database, plan.name)).find((table) => table.name === name);
  if (!columns.every((column) => existing?.types[column.name] === postgresType(column.type))) return undefined;

  const copied = `(select ${copiedColumns(columns)} from ${rows})`;
  const types = await storedColumns(session, copied);
  const list = (expression: (column: Column, quoted: string) => string, of: Column[]): string =>
    of.map((column) => `${expression(column, identifier(column.name))} as ${identifier(column.name)}`).join(', ');
  const asText = (column: Column, quoted: string): string =>
    isUnbounded(column) ? `${quoted}::${postgresType(column.type).replace('numeric', 'text')}` : quoted;
  const withoutNul = ({ type }: Column, quoted: string): string => {
    const replaced = (text: string): string => `replace(${text}, chr(0), '\uFFFD')`;
    return type === 'VARCHAR' ? replaced(quoted) : type === 'VARCHAR[]' ? `list_transform(${quoted}, lambda item: ${replaced('item')})` : quoted;
  };
  await session.run(`attach if not exists ${literal(await store.database.libpqUrl())} as published (type postgres, read_only)`);
  const query = `select ${list(asText, columns)} from ${identifier(plan.name, name)}`;
  return {
    columns: types,
    expected: `(select ${list(withoutNul, types)} from ${copied})`,
    found: `(select ${list(({ type }, quoted) => `${quoted}::${type}`, types)} from postgres_query('published', ${literal(query)}))`,
  };
}
