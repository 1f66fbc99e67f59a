import { postgresType } from './postgres-types.js';
import type { TablePlan } from './table.js';

const SYSTEM_COLUMNS = ['ctid', 'tableoid', 'xmin', 'xmax', 'cmin', 'cmax'];
const MAX_COLUMNS = 1600;
const MAX_KEY_COLUMNS = 32;

/** Why Postgres could not hold a table, whatever its rows, and what to do. */
export function whyUnpublishable({ columns, key }: TablePlan): string | undefined {
  const reserved = columns.find(({ name }) => SYSTEM_COLUMNS.includes(name));
  if (reserved) return `Postgres keeps the column name ${reserved.name} for itself. Rename the column with \`as\`.`;
  if (columns.length > MAX_COLUMNS)
    return `it has ${columns.length} columns, and Postgres takes ${MAX_COLUMNS}. Publish fewer, or unpivot them into rows.`;
  if (key.length > MAX_KEY_COLUMNS)
    return `its key has ${key.length} columns, and Postgres takes ${MAX_KEY_COLUMNS}. Add a column that hashes them, with md5, and make that the key.`;
  const nested = columns.find(({ name, type }) => key.includes(name) && postgresType(type).startsWith('json'));
  return (
    nested &&
    `Postgres holds ${nested.name} as JSON, which cannot be part of a key. Cast it to varchar, or give key: [].`
  );
}
