import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { databasePath } from '../../definition/connectors/database.js';
import { HeadraceError } from '../../platform/support/errors.js';
import { identifier, literal, parenthesised } from '../../platform/support/sql.js';
import { ATTACHED, type Dialect } from './dialect.js';

export const isNestedType = (type: string): boolean => /^(STRUCT|MAP|UNION)\(|\]$/.test(type);

function exact(column: string, type: string): string {
  if (isNestedType(type)) return `to_json(${column})`;
  if (type !== 'INTERVAL') return column;
  // A duration has one sign, where an interval has one for its days and one for its hours.
  return `if(regexp_matches(${column}::varchar, '^(-\\d{1,5} days? -?|\\d{1,5} days? -)\\d'), to_microseconds(epoch_us(${column})), ${column})`;
}

export const duckdb: Dialect = {
  async open({ session }, url) {
    const path = resolve(databasePath(url));
    if (!existsSync(path)) throw new HeadraceError(`there is no DuckDB file at ${path}. Check the path.`);
    await session.run(`attach ${literal(path)} as ${ATTACHED} (type duckdb, read_only); use ${ATTACHED}; begin`);
  },
  relation: parenthesised,
  quote: identifier,
  fields: (_, columns) => Promise.resolve(columns.map(({ name, type }) => ({ exact: exact(identifier(name), type) }))),
  catalogSql: (table, schema = 'main') => `
    select column_name as name, data_type as type, (
        select list_position(constraint_column_names, c.column_name)::varchar from duckdb_constraints() k
        where (k.database_name, k.table_oid) = (c.database_name, c.table_oid) and constraint_type = 'PRIMARY KEY') as key_position
    from duckdb_columns() c
    where database_name = '${ATTACHED}' and lower(schema_name) = lower(${literal(schema)}) and lower(table_name) = lower(${literal(table)})
    order by column_index`,
};
