import { postgresLiteral } from '../../postgres/literal.js';
import { identifier, literal } from '../../support/sql.js';
import { ATTACHED, type ChangeMark, type Dialect } from './dialect.js';

const relation = (sql: string): string => `postgres_query('${ATTACHED}', ${literal(sql)})`;

export const postgres: Dialect = {
  async open(session, url) {
    const patient = /[?&]connect_timeout=/.test(url) ? url : `${url}${url.includes('?') ? '&' : '?'}connect_timeout=10`;
    await session.load('postgres_scanner');
    // The scanner's transactions are REPEATABLE READ.
    await session.run(`attach ${literal(patient)} as ${ATTACHED} (type postgres, read_only); begin`);
  },
  relation,
  quote: identifier,
  exact({ name, type }) {
    const column = identifier(name);
    if (type === 'BLOB') return `encode(${column}, 'hex')`;
    if (/^(STRUCT|MAP)|\]$/.test(type)) return `to_json(${column})::text`;
    // The scanner reads a numeric without a precision, or with over 38 digits, as a double.
    return type === 'DOUBLE' ? `${column}::text` : column;
  },
  // A primary key does not cover the tables that inherit from its own, though their rows are read with it.
  catalogSql: (table, schema) => `
    select attname::text as name, format_type(coalesce(nullif(typbasetype, 0), atttypid), greatest(atttypmod, typtypmod)) as type,
      (select (array_position(indkey::int2[], attnum) + 1)::text from pg_index
       where indrelid = attrelid and indisprimary and array_position(indkey::int2[], attnum) < indnkeyatts
         and not exists (select from pg_class where oid = attrelid and relkind = 'r' and relhassubclass)) as key_position
    from pg_attribute join pg_type on pg_type.oid = atttypid
    where attrelid = to_regclass(${postgresLiteral(schema ? identifier(schema, table) : identifier(table))})
      and attnum > 0 and not attisdropped order by attnum`,

  // Every row carries `xmin`, the id of the transaction that wrote it. Views have none, and reading it takes the right to
  // select from the whole table. A row-level policy can hide or show a row without writing it.
  async changeMark(session, table) {
    const hasXmin = `
      select to_regproc('pg_catalog.hashxid') is not null as "hasHash" from pg_class
      where oid = to_regclass(${postgresLiteral(table)}) and relkind in ('r', 'p')
        and has_table_privilege(oid, 'select') and not relrowsecurity and current_setting('server_version_num')::int >= 110000`;
    const [found] = await session.all<{ hasHash: boolean }>(`from ${relation(hasXmin)}`);
    if (!found) return undefined;
    // Before Postgres 18, an id can be hashed only inside an array, which is slower.
    const hash = found.hasHash ? 'hashxid(xmin)' : 'hash_array(array[xmin])';
    // The table's own id tells it from a copy that has been put in its place.
    const mark = `
      select concat_ws(' ', ${postgresLiteral(table)}::regclass::oid, count(*), sum(${hash})) as checksum,
        (txid_snapshot_xmin(txid_current_snapshot()) % 4294967296)::text as horizon
      from ${table}`;
    return session.one<ChangeMark>(`from ${relation(mark)}`);
  },
  // Ids wrap around, so they are compared by age.
  changedSince: (horizon) => `age(xmin) <= age(${postgresLiteral(horizon)}::xid)`,
};
