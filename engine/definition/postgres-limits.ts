import { postgresType } from './postgres-types.js';
import type { Column, TablePlan } from './table.js';

const SYSTEM_COLUMNS = ['ctid', 'tableoid', 'xmin', 'xmax', 'cmin', 'cmax'];
const MAX_COLUMNS = 1600;
const MAX_KEY_COLUMNS = 32;

/** A row must fit in one page, less the page's header and its own. */
const MAX_ROW_BYTES = 8136;

const BYTES: Record<string, number> = {
  smallint: 2,
  integer: 4,
  real: 4,
  date: 4,
  bigint: 8,
  'double precision': 8,
  'time without time zone': 8,
  'timestamp without time zone': 8,
  'timestamp with time zone': 8,
  'time with time zone': 12,
  interval: 16,
  uuid: 16,
};

/** The least that a row without nulls takes. A number or time starts at a multiple of its size, or of 8. */
function leastRowBytes(columns: Column[]): number {
  return columns.reduce((offset, { type }) => {
    const stored = postgresType(type);
    const bytes = BYTES[stored] ?? (stored.startsWith('numeric') ? 3 : 1);
    const alignment = stored in BYTES && stored !== 'uuid' ? Math.min(bytes, 8) : 1;
    return Math.ceil(offset / alignment) * alignment + bytes;
  }, 0);
}

/** Why Postgres could not hold a table, whatever its rows, and what to do. */
export function whyUnpublishable({ columns, key }: TablePlan): string | undefined {
  const reserved = columns.find(({ name }) => SYSTEM_COLUMNS.includes(name));
  if (reserved) return `Postgres keeps the column name ${reserved.name} for itself. Rename the column with \`as\`.`;
  if (columns.length > MAX_COLUMNS)
    return `it has ${columns.length} columns, and Postgres takes ${MAX_COLUMNS}. Publish fewer, or unpivot them into rows.`;
  const bytes = leastRowBytes(columns);
  if (bytes > MAX_ROW_BYTES)
    return `a full row of its ${columns.length} columns needs ${bytes} bytes, and Postgres takes ${MAX_ROW_BYTES}. Publish fewer, or unpivot them into rows.`;
  if (key.length > MAX_KEY_COLUMNS)
    return `its key has ${key.length} columns, and Postgres takes ${MAX_KEY_COLUMNS}. Add a column that hashes them, with md5, and make that the key.`;
  const nested = columns.find(({ name, type }) => key.includes(name) && postgresType(type).startsWith('json'));
  return (
    nested &&
    `Postgres holds ${nested.name} as JSON, which cannot be part of a key. Cast it to varchar, or give key: [].`
  );
}
