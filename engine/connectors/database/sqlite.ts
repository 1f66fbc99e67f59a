import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { databasePath } from '../../definition/connectors/database.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { ATTACHED, type Dialect } from './dialect.js';

/** Any column may hold any type. SQLite writes a real with 15 digits unless it is quoted, and even then a tiny one. */
const exact = (column: string): string => `case typeof(${column})
  when 'real' then iif(${column} <> 0 and abs(${column}) < 1e-200, printf('%!.20e', ${column}), quote(${column}))
  when 'blob' then lower(hex(${column})) else ${column} end`;

/** SQLite stores any bytes as text. A zero byte marks text that is not UTF-8 as broken, so its row goes to quarantine. */
const decode = (text: string): string =>
  `coalesce(try(decode(encode(${text}))), decode(encode(${text}), 'replace') || chr(0))`;

export const sqlite: Dialect = {
  async open({ session }, url) {
    const path = resolve(databasePath(url));
    if (!existsSync(path)) throw new HeadraceError(`there is no SQLite file at ${path}. Check the path.`);
    await session.load('sqlite_scanner');
    await session.run(`attach ${literal(path)} as ${ATTACHED} (type sqlite, read_only); begin`);
  },
  relation: (sql) => `sqlite_query('${ATTACHED}', ${literal(sql)})`,
  quote: identifier,
  fields: (_, columns) => Promise.resolve(columns.map(({ name }) => ({ exact: exact(identifier(name)), decode }))),
  catalogSql: (table) =>
    `select name, type, nullif(pk, 0) as key_position from pragma_table_xinfo(${literal(table)}) where hidden <> 1 order by cid`,
};
