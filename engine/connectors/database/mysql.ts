import { literal } from '../../support/sql.js';
import { ATTACHED, type Dialect } from './dialect.js';

const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

/** In hex, since whether a backslash escapes depends on the server's settings. */
const text = (value: string): string => `convert(x'${Buffer.from(value).toString('hex')}' using utf8mb4)`;

/** MySQL and MariaDB. */
export const mysql: Dialect = {
  async open(session, url) {
    await session.load('mysql_scanner');
    // A read-only attachment would refuse these statements, so it is the server that is told to allow no writes.
    await session.run(`
      set mysql_tinyint1_as_boolean = false;
      set mysql_session_time_zone = '+00:00';
      attach ${literal(url.replace(/^\w+:/, 'mysql:'))} as ${ATTACHED} (type mysql);
      begin;
      call mysql_execute('${ATTACHED}', 'set session transaction isolation level repeatable read, read only');
      call mysql_execute('${ATTACHED}', 'start transaction with consistent snapshot')`);
  },
  relation: (sql) => `mysql_query('${ATTACHED}', ${literal(sql)}, stream_results = false)`,
  // The scanner streams only outside its transaction. The connection goes back to its pool, and stays read-only.
  async stream(session, sql) {
    await session.run('commit');
    return `mysql_query('${ATTACHED}', ${literal(sql)}, stream_results = true)`;
  },
  quote,
  exact({ name, type }) {
    const column = quote(name);
    // The scanner also takes JSON, and text with a binary collation, for bytes.
    if (type === 'BLOB') return `if(charset(${column}) = 'binary', lower(hex(${column})), cast(${column} as char))`;
    // It would round long decimals to doubles, and turn the date 0000-00-00 into null without a word.
    return /^(DOUBLE|DATE|TIME)/.test(type) ? `cast(${column} as char)` : column;
  },
  catalogSql: (table, schema) => `
    select cast(c.column_name as char) as name, cast(c.column_type as char) as type, cast(k.ordinal_position as char) as key_position
    from information_schema.columns c left join information_schema.key_column_usage k
      on (k.table_schema, k.table_name, k.column_name, k.constraint_name) = (c.table_schema, c.table_name, c.column_name, 'PRIMARY')
    where binary c.table_schema = ${schema ? text(schema) : 'database()'} and binary c.table_name = ${text(table)}
    order by c.ordinal_position`,
};
