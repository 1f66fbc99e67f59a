import { postgresType } from '../definition/postgres-types.js';
import type { Column } from '../definition/table.js';
import { countRows, type Session } from '../platform/duckdb/session.js';
import { intervalText } from '../lake/stored-types.js';
import { identifier, literal } from '../platform/support/sql.js';

const ROWS_PER_TEXT = 100_000;

/** A list's element type, if Postgres holds the list as an array. */
const elementOf = (type: string): string | undefined =>
  postgresType(type).endsWith('[]') ? type.slice(0, -2) : undefined;

/** JSON has no NaN or Infinity, so they become strings. U+0001, which JSON always escapes, marks where. */
function validJson(value: string): string {
  const marked = String.raw`regexp_replace(to_json(${value})::varchar, '("(?:[^"\\]|\\.)*")|(-?Infinity|NaN)', '\1' || chr(1) || '\2' || chr(1), 'g')`;
  return `replace(replace(${marked}, chr(1) || chr(1), ''), chr(1), '"')`;
}

/** A value in the form that DuckDB copies to its Postgres column. */
function copied(value: string, type: string): string {
  if (postgresType(type) === 'json' && type !== 'JSON') return validJson(value);
  if (/^TIMESTAMP_M?S(\[\])?$/.test(type)) return `${value}::${type.replace(/_M?S/, '')}`;
  return postgresType(type).startsWith('text') ? `${value}::varchar${elementOf(type) ? '[]' : ''}` : value;
}

/** A select list that gives `columns` as Postgres holds them. */
export function copiedColumns(columns: readonly Column[]): string {
  return columns.map(({ name, type }) => `${copied(identifier(name), type)} as ${identifier(name)}`).join(', ');
}

/** `relation`, which fails where it has text that Postgres cannot store. */
export function refusingNul(table: string, columns: readonly Column[], relation: string): string {
  const cases = columns
    .filter(({ type }) => type.startsWith('VARCHAR'))
    .map(({ name }) => {
      const message = `${table}.${name} has a NUL character, which Postgres cannot store. Remove it in the query, as replace(${name}, chr(0), '') does.`;
      return `when contains(${identifier(name)}::varchar, chr(0)) then error(${literal(message)})`;
    });
  return cases.length > 0 ? `(from ${relation} where case ${cases.join(' ')} else true end)` : relation;
}

/** DuckDB would copy numbers of unbounded size as doubles. */
export const isUnbounded = ({ type }: Column): boolean => /^numeric(\[\])?$/.test(postgresType(type));

/** A value as text that Postgres reads as exactly what a copy would have stored. */
export function inputText(value: string, type: string): string {
  const element = elementOf(type);
  if (element) return `list_transform(${value}, lambda item: ${inputText('item', element)})`;
  if (type === 'BLOB') return `'\\x' || lower(hex(${value}))`;
  if (type === 'INTERVAL') return intervalText(value);
  const text = `${copied(value, type)}::varchar`;
  if (/^(date|timestamp)/.test(postgresType(type))) return `replace(${text}, '(BC)', 'BC')`;
  return postgresType(type) === 'text' ? `replace(${text}, chr(0), '\uFFFD')` : text;
}

/** The rows of a DuckDB relation as Postgres relations that hold them in their own text, a part at a time. */
export async function* asPostgresRows(
  session: Session,
  columns: readonly Column[],
  relation: string,
): AsyncGenerator<string> {
  const fields = columns.map(({ name, type }, at) => `c${at}: ${inputText(identifier(name), type)}`);
  await session.run(
    `create or replace temp table _texts as select (row_number() over () - 1) // ${ROWS_PER_TEXT} as part, {${fields.join(', ')}} as fields from ${relation}`,
  );
  const declared = columns.map(({ type }, at) => `c${at} text${elementOf(type) ? '[]' : ''}`);
  const typed = columns.map(({ name, type }, at) => `c${at}::${postgresType(type)} as ${identifier(name)}`);
  const parts = Math.ceil((await countRows(session, '_texts')) / ROWS_PER_TEXT);
  for (let part = 0; part < parts; part++) {
    const { json } = await session.one<{ json: string }>(
      `select to_json(list(fields))::varchar as json from _texts where part = ${part}`,
    );
    yield `(select ${typed.join(', ')} from json_to_recordset(${literal(json)}) texts(${declared.join(', ')}))`;
  }
}
