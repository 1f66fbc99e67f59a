import type { Session } from '../../platform/duckdb/session.js';
import { postgresLiteral } from '../../platform/postgres/literal.js';
import {
  applySettingsSql,
  EXACT_TEXT,
  TIMEOUTS,
  TRANSACTION_TIMEOUT,
  turnedOff,
} from '../../platform/postgres/session-settings.js';
import { identifier, literal } from '../../platform/support/sql.js';
import { ATTACHED, nullRow, type Dialect, type Field } from './dialect.js';
import { DIGEST_LENGTH } from './digest.js';
import { changedSince, changeWatermark } from './postgres-mark.js';

const relation = (sql: string): string => `postgres_query('${ATTACHED}', ${literal(sql)})`;
const query = <Row>(session: Session, sql: string): Promise<Row[]> => session.all<Row>(`from ${relation(sql)}`);

/** The scanner misreads the extremes of many types, such as a numeric NaN, so Postgres writes their text itself. */
function textOf(column: string, type: string): string {
  if (type === 'array') return `to_json(${column})::text`;
  if (type === 'bytea') return `encode(${column}, 'hex')`;
  if (type === 'timestamptz') return `(${column} at time zone 'UTC')::text`;
  if (type === 'money') return `${column}::numeric::text`;
  if (type !== 'interval') return `${column}::text`;
  // A duration has one sign, where an interval has one for its days and one for its hours.
  const days = `extract(day from ${column})::int`;
  return `case when ${column}::text ~ '^-?\\d{1,5} days? [-+]'
    then ${column} - make_interval(days => ${days}) + make_interval(hours => 24 * ${days}) else ${column} end::text`;
}

/** The calendar repeats after these, in microseconds. */
const FOUR_CENTURIES = 146_097n * 86_400_000_000n;

/** Postgres's last 30 years lie beyond DuckDB's, and wrap around to long before its first. */
function timestampText(arrived: string): string {
  const earlier = `make_timestamp((epoch_us(${arrived})::hugeint + ${2n ** 64n - FOUR_CENTURIES})::bigint)`;
  return `case when not isfinite(${arrived}) then ${arrived}::varchar
    when epoch_us(${arrived}) > ${-(2n ** 62n)} then make_timestamp(epoch_us(${arrived}))::varchar
    else (year(${earlier}) + 400) || substr(${earlier}::varchar, 7) end`;
}

/** The commonest types travel in binary, which spares the server a third of its work. */
function fieldOf(column: string, type: string): Field {
  const text = textOf(column, type);
  if (/^timestamp(tz)?$/.test(type)) return { text, exact: column, decode: timestampText };
  return { text, exact: /^(bool|int[248]|date)$/.test(type) ? column : text };
}

export const postgres: Dialect = {
  async open({ session, from, isNamed }, url) {
    const timeout = /[?&]connect_timeout=/.test(url) ? '' : '&connect_timeout=10';
    const address = `${url}${url.includes('?') ? '&' : '?'}client_encoding=UTF8${timeout}`;
    // One that the URL's options set is the user's choice.
    const timeouts = [...TIMEOUTS, TRANSACTION_TIMEOUT].filter((name) => !url.includes(name));
    await session.load('postgres_scanner');
    // The scanner's transactions are REPEATABLE READ. Settings that end with one do no harm behind a pooler.
    await session.run(`attach ${literal(address)} as ${ATTACHED} (type postgres, read_only); begin`);
    await query(session, applySettingsSql({ ...turnedOff(timeouts), ...EXACT_TEXT }, 'transaction'));
    // In a view, a query or a policy, the zone is part of what `created_at::date` means, so those keep the server's.
    if (isNamed)
      await query(
        session,
        `select set_config('TimeZone', 'UTC', true) from pg_class
         where oid = to_regclass(${postgresLiteral(from)}) and relkind <> 'v' and not relrowsecurity`,
      );
  },
  // A table that is truncated, rewritten or swapped in after a snapshot was taken looks empty to it.
  async confirm(session) {
    const [replaced] = await query<{ name: string }>(
      session,
      `select relation::regclass::text as name from pg_locks left join pg_class on pg_class.oid = relation
       where pid = pg_backend_pid() and relfilenode is distinct from 0 and relfilenode is distinct from pg_relation_filenode(relation)`,
    );
    if (replaced) throw new Error(`${replaced.name} was rewritten during the read`);
  },
  relation,
  quote: identifier,
  async fields({ session, from }, columns) {
    const names = columns.map(({ name }) => identifier(name));
    // Beside a null, a domain has its base type.
    const ids = names.map((name) => `pg_typeof(coalesce(q.${name}, null))::oid`);
    const types = await query<{ type: string }>(
      session,
      `select case when typcategory = 'A' then 'array' when typnamespace = 'pg_catalog'::regnamespace then typname::text else '' end as type
       from ${nullRow(from, names)}, unnest(array[${ids.join(', ')}]) with ordinality given(id, place), pg_type
       where pg_type.oid = given.id order by given.place`,
    );
    return names.map((name, index) => fieldOf(name, types[index]!.type));
  },
  digest(fields) {
    const parts = fields.map(({ text }) => `coalesce(length(${text}) || ':' || ${text}, '-')`);
    return `left(encode(sha256(convert_to(array_to_string(array[${parts.join(', ')}], ''), 'UTF8')), 'hex'), ${DIGEST_LENGTH})`;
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
  changeWatermark: ({ session, from }) => changeWatermark((sql) => query(session, sql), from),
  changedSince,
};
