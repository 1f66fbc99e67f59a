import { postgresType } from '../definition/postgres-types.js';
import { typedColumns } from '../definition/query.js';
import type { Column, TablePlan } from '../definition/table.js';
import { storedColumns } from '../lake/stored-tables.js';
import type { StepContext } from '../lake/step-context.js';
import { identifier, literal } from '../platform/support/sql.js';
import { postgresTables } from './table-update.js';
import { copiedColumns, inputText, isUnbounded } from './values.js';

/** Two DuckDB relations with `columns`: what a published table should hold, and what it does. */
interface Copies {
  columns: Column[];
  expected: string;
  found: string;
}

/** Reads a published table into the session, beside its `rows` in the lake. Undefined if it lacks a column of theirs. */
export async function readBack(
  { store, plan, session }: StepContext,
  { name, columns }: TablePlan,
  rows: string,
): Promise<Copies | undefined> {
  const existing = (await postgresTables(store.database, plan.name)).find((table) => table.name === name);
  if (!columns.every((column) => existing?.types[column.name] === postgresType(column.type))) return undefined;

  const [inLake, inPostgres] = [[] as string[], [] as string[]];
  for (const column of columns) {
    const quoted = identifier(column.name);
    const type = postgresType(column.type);
    // DuckDB cannot read the first two exactly, and text has lost its NULs.
    const isText = isUnbounded(column) || type === 'bytea[]' || type.startsWith('text');
    inLake.push(isText ? `${inputText(quoted, column.type)} as ${quoted}` : copiedColumns([column]));
    inPostgres.push(isText ? `${quoted}::text${type.endsWith('[]') ? '[]' : ''}` : quoted);
  }
  const expected = `(select ${inLake.join(', ')} from ${rows})`;
  const types = await storedColumns(session, expected);
  await session.run(
    `attach if not exists ${literal(await store.database.libpqUrl())} as published (type postgres, read_only)`,
  );
  const query = `select ${inPostgres.join(', ')} from ${identifier(plan.name, name)}`;
  return {
    columns: types,
    expected,
    found: `(select ${typedColumns(types)} from postgres_query('published', ${literal(query)}))`,
  };
}
