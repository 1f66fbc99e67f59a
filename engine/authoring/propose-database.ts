import type { CatalogColumn } from '../connectors/database/dialect.js';
import type { DatabaseReader } from '../connectors/database/reader.js';
import type { DatabaseKind } from '../definition/connectors/database.js';
import { namesOf } from '../definition/lookup.js';
import { isDateType, type ColumnDefinition, type ColumnType } from '../definition/source.js';
import { nameColumns, type NamedColumn } from '../parse/layout/column-names.js';
import { LIKELY_EPOCHS } from '../parse/values/date-sql.js';
import { formatCount } from '../platform/support/text.js';

const PROBED_ROWS = 100_000;
const MAX_SCALE = 18;
const MAX_DIGITS = 38;
const CURSOR = /(^|_)(updated?|modified|changed|edited)(_?(at|on|date|time|datetime|ts|timestamp))?$|^row_?version$/;

/** By the database's own name for a type. Any other is text, which loses nothing. */
const TYPES: [RegExp, ColumnType][] = [
  [/^((tiny|small|medium|big)?int(eger|\d)?|year)\b/, 'integer'],
  [/^(real|float|double)/, 'number'],
  [/^bool/, 'boolean'],
  [/^(timestamp|datetime)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^time(\(\d\))? without time zone$/, 'time'],
];

export type ProposedColumn = NamedColumn &
  Pick<ColumnDefinition, 'type' | 'scale' | 'offset' | 'epoch'> & { databaseType: string };

/** A first source for a table of a database. */
export interface ProposedTable {
  table: string;
  columns: ProposedColumn[];
  key: string[];
  cursor?: string;
  /** Choices that the user should look at. */
  warnings: string[];
}

/** An aggregate over a column's text, `field_0`, in the table's first rows. */
async function probe(reader: DatabaseReader, name: string, aggregate: string): Promise<number> {
  const column = (await reader.columns()).filter((each) => each.name === name);
  const { rows } = await reader.textRows(column, { rest: `limit ${PROBED_ROWS}` });
  return (await reader.session.one<{ n: number }>(`select coalesce(${aggregate}, 0)::int as n from (${rows})`)).n;
}

async function typeOf(
  reader: DatabaseReader,
  kind: DatabaseKind,
  column: CatalogColumn,
  warn: (message: string) => void,
): Promise<Pick<ProposedColumn, 'type' | 'scale' | 'offset' | 'epoch'>> {
  const type = (column.type ?? '').toLowerCase();
  const exact = /^(?:numeric|decimal)(?:\s*\((\d+)(?:,\s*(-?\d+))?\))?(?: unsigned)?(?: zerofill)?$/.exec(type);
  if (exact?.[1]) {
    // A negative scale adds zeros before the point.
    const places = Number(exact[2] ?? 0);
    const scale = Math.max(0, places);
    return Number(exact[1]) + scale - places > MAX_DIGITS || scale > MAX_SCALE
      ? { type: 'text' }
      : { type: 'decimal', scale };
  }
  if (exact) {
    const scale = Math.max(2, await probe(reader, column.name, `max(length(split_part(field_0, '.', 2)))`));
    if (scale > MAX_SCALE) return { type: 'text' };
    warn(
      `${column.name} has no fixed scale. ${scale} places hold its first ${formatCount(PROBED_ROWS)} values; a row with more goes to quarantine.`,
    );
    return { type: 'decimal', scale };
  }
  if (/^bigint.* unsigned/.test(type)) return { type: 'decimal', scale: 0 };
  // MySQL has no other type for a boolean.
  if (type === 'tinyint(1)' && (await probe(reader, column.name, `count_if(field_0 not in ('0', '1'))`)) === 0)
    return { type: 'boolean' };
  const bits = kind === 'mysql' && /^bit\((\d+)\)$/.exec(type)?.[1];
  if (bits) return bits === '64' ? { type: 'decimal', scale: 0 } : { type: bits === '1' ? 'boolean' : 'integer' };
  if (kind === 'mysql' && /^time(\([0-3]\))?$/.test(type)) return { type: 'duration' };
  const found = (!type.endsWith(']') && TYPES.find(([pattern]) => pattern.test(type))?.[1]) || 'text';
  if (kind !== 'sqlite' || !isDateType(found)) return { type: found };
  // SQLite has no type for times. They are numbers or text, and its own functions take text without an offset for UTC.
  for (const epoch of ['seconds', 'ms', 'us'] as const) {
    if ((await probe(reader, column.name, `count_if(regexp_full_match(field_0, '${LIKELY_EPOCHS[epoch]}'))`)) === 0)
      continue;
    warn(`${column.name} is read as time since 1970: epoch: '${epoch}'.`);
    return { type: 'timestamp', offset: 'assume-utc', epoch };
  }
  // Programs write times into columns that are declared as dates.
  const hasTimes =
    found === 'timestamp' ||
    (await probe(reader, column.name, `count_if(regexp_matches(field_0, '[ T][0:.]*[1-9]'))`)) > 0;
  return hasTimes ? { type: 'timestamp', offset: 'assume-utc' } : { type: found };
}

export async function proposeTable(reader: DatabaseReader, kind: DatabaseKind, table: string): Promise<ProposedTable> {
  // Unlike the catalog, this fails for a table that does not exist or may not be read.
  const found = await reader.columns();
  const catalog = await reader.catalog();
  const warnings: string[] = [];
  const columns: ProposedColumn[] = [];
  const keyed: [position: number, name: string][] = [];
  for (const named of nameColumns(namesOf(found))) {
    const column = catalog.find(({ name }) => name === named.header) ?? {
      name: named.header,
      type: '',
      key_position: null,
    };
    const type = await typeOf(reader, kind, column, (message) => warnings.push(`${table}: ${message}`));
    columns.push({ ...named, ...type, databaseType: column.type });
    if (column.key_position) keyed.push([Number(column.key_position), named.name]);
  }
  const key = keyed.sort(([a], [b]) => a - b).map(([, name]) => name);
  const candidates = columns.filter(
    ({ name, type }) => CURSOR.test(name) && ['timestamp', 'date', 'integer', 'text'].includes(type),
  );
  const cursor = key.length > 0 ? (candidates.find(({ type }) => type === 'timestamp') ?? candidates[0]) : undefined;
  if (!cursor) {
    const lack = key.length > 0 ? 'no column such as updated_at' : 'no primary key';
    warnings.push(
      `${table} has ${lack}, so each change loads all of it. For a large table, give the source a key and a cursor.`,
    );
  }
  return { table, columns, key, cursor: cursor?.name, warnings };
}
