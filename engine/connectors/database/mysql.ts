import { literal } from '../../platform/support/sql.js';
import { ATTACHED, nullRow, type Dialect, type Field } from './dialect.js';
import { DIGEST_LENGTH } from './digest.js';

const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
const relation = (sql: string): string => `mysql_query('${ATTACHED}', ${literal(sql)}, stream_results = false)`;
const utf8 = (value: string): string => `convert(${value} using utf8mb4)`;

/** In hex, since whether a backslash escapes depends on the server's settings. */
const text = (value: string): string => utf8(`x'${Buffer.from(value).toString('hex')}'`);

const YEAR_SECONDS = 31_536_000;
const ALL_ROWS = 2n ** 64n - 1n;

// The server's own defaults could cut a result short, pad its text or end a long read.
const SQL_MODE = `replace(@@sql_mode, 'PAD_CHAR_TO_FULL_LENGTH', '')`;
const SETTINGS = `sql_big_selects = 1, net_write_timeout = ${YEAR_SECONDS}`;

/** Only MariaDB runs a comment with `M!`, and only MySQL one with this version. */
const SESSION = [
  `set session ${SETTINGS}, sql_mode = ${SQL_MODE}, sql_select_limit = ${ALL_ROWS}, wait_timeout = ${YEAR_SECONDS}
     /*M! , max_statement_time = 0, idle_transaction_timeout = 0, idle_readonly_transaction_timeout = 0 */
     /*!50708 , max_execution_time = 0 */`,
  'set session transaction isolation level repeatable read, read only',
  'start transaction with consistent snapshot',
];

/** The scanner takes more for bytes than is: BIT, geometry, JSON, UUID, and text with a binary collation. */
const kindSql = (column: string): string =>
  `case when charset(${column}) <> 'binary' then 'text'
     when coercibility(coalesce(${column})) = coercibility(1) then 'bits or geometry' else 'bytes' end`;

function fieldOf(column: string, type: string, kind: string | undefined): Field {
  // MySQL's text of a float has only six digits.
  if (type === 'FLOAT') return { exact: column };
  // Its `hex` gives null for a result longer than max_allowed_packet. In a digest, that only makes the row differ.
  const bytes = `cast(${column} as binary)`;
  const hex = `lower(hex(${bytes}))`;
  if (kind === 'bytes') return { exact: column, text: utf8(hex) };
  if (kind === 'bits or geometry') {
    // A BIT has 8 bytes at most, and a geometry always more.
    return {
      exact: column,
      text: utf8(`if(length(${bytes}) <= 8, conv(${hex}, 16, 10), ${hex})`),
      decode: (blob) => `if(octet_length(${blob}) <= 8, ('0x' || hex(${blob}))::ubigint::varchar, lower(hex(${blob})))`,
    };
  }
  if (type.includes('INT')) return { exact: column, text: utf8(`${column} + 0`) };
  // The scanner would round or refuse long decimals, and turn the date 0000-00-00 into null without a word.
  const value =
    type === 'BOOLEAN' ? `elt(${column} + 1, 'false', 'true')` : type.startsWith('DECIMAL') ? `${column} + 0` : column;
  return { exact: utf8(value), text: utf8(value) };
}

/** MySQL and MariaDB. */
export const mysql: Dialect = {
  async open({ session }, url) {
    await session.load('mysql_scanner');
    // A read-only attachment would refuse these statements, so it is the server that is told to allow no writes.
    await session.run(`
      set mysql_tinyint1_as_boolean = false;
      set mysql_session_time_zone = '+00:00';
      attach ${literal(url.replace(/^\w+:/, 'mysql:'))} as ${ATTACHED} (type mysql);
      begin`);
    for (const sql of SESSION) await session.run(`call mysql_execute('${ATTACHED}', ${literal(sql)})`);
  },
  relation,
  // The scanner streams only outside its transaction, on a connection that it has reset. So the statement carries its settings.
  async stream(session, sql) {
    const { mode } = await session.one<{ mode: string }>(`from ${relation(`select ${SQL_MODE} as mode`)}`);
    await session.run('commit');
    const hints = `set_var(sql_big_selects = 1) set_var(max_execution_time = 0) set_var(sql_mode = ${literal(mode)})`;
    const statement = `/*M! set statement ${SETTINGS}, max_statement_time = 0, sql_mode = ${literal(mode)} for */
      ${sql.replace(/^select/, `select /*+ ${hints} */`)} limit ${ALL_ROWS}`;
    return `mysql_query('${ATTACHED}', ${literal(statement)}, stream_results = true)`;
  },
  quote,
  hidesColumns: true,
  async fields({ session, from }, columns) {
    const blobs = columns.filter(({ type }) => type === 'BLOB').map(({ name }) => quote(name));
    const probes = blobs.map((name, index) => `${kindSql(`q.${name}`)} as kind_${index}`);
    const kinds =
      blobs.length > 0
        ? await session.one<Record<string, string>>(
            `from ${relation(`select ${probes.join(', ')} from ${nullRow(from, blobs)}`)}`,
          )
        : {};
    return columns.map(({ name, type }) => fieldOf(quote(name), type, kinds[`kind_${blobs.indexOf(quote(name))}`]));
  },
  digest(fields) {
    const parts = fields.map(
      ({ column, text }) => `if(${column} is null, '-', concat(char_length(${text}), ':', ${text}))`,
    );
    return `left(sha2(concat(${parts.join(', ')}), 256), ${DIGEST_LENGTH})`;
  },
  catalogSql: (table, schema) => `
    select cast(c.column_name as char) as name, cast(c.column_type as char) as type, cast(k.ordinal_position as char) as key_position
    from information_schema.columns c left join information_schema.key_column_usage k
      on (k.table_schema, k.table_name, k.column_name, k.constraint_name) = (c.table_schema, c.table_name, c.column_name, 'PRIMARY')
    where binary c.table_schema = ${schema ? text(schema) : 'database()'} and binary c.table_name = ${text(table)}
    order by c.ordinal_position`,
};
