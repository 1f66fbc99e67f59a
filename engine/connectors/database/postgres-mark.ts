// Every row of a Postgres table carries `xmin`, the id of the transaction that wrote it.
import { postgresLiteral } from '../../platform/postgres/literal.js';
import { fingerprint } from '../../platform/support/fingerprint.js';
import type { ChangeWatermark } from './dialect.js';

type Query = <Row>(sql: string) => Promise<Row[]>;

/** Ids have 32 bits and wrap around, so only recent ones can be ordered. */
const MAX_AGE = 2n ** 30n;

/**
 * Gives no row where `xmin` cannot tell of every change:
 * - Views and foreign partitions have none, and reading it takes the right to select from the whole table.
 * - A row-level policy can hide or show a row without writing it.
 * - The text of a composite, of a range of the user's own, or of a name such as a `regclass` depends on other objects.
 *
 * Any change to a column or to its expression rewrites its row in the catalog. The server's start tells one cluster from
 * another, and also from its own backup, which gives out the same ids again. So can a server after a crash, which resets
 * its statistics.
 */
const structureSql = (table: string): string => `
  with recursive tree(id) as (
    select to_regclass(${postgresLiteral(table)})::oid union select inhrelid from pg_inherits join tree on inhparent = id
  ), columns as (
    select attrelid, attnum, atttypid, a.xmin from pg_attribute a join tree on attrelid = id where attnum > 0
  ), types(id) as (
    select atttypid from columns union select unnest(array[typelem, typbasetype]) from pg_type join types on oid = id
  ), facts(fact) as (
    select concat_ws(' ', extract(epoch from pg_postmaster_start_time()), extract(epoch from pg_stat_get_bgwriter_stat_reset_time()), oid)
    from pg_database where datname = current_database()
    union all select concat_ws(' ', 'table', oid, relfilenode) from pg_class join tree on oid = id
    union all select concat_ws(' ', 'partition', inhrelid, i.xmin) from pg_inherits i join tree on inhrelid = id
    union all select concat_ws(' ', 'column', attrelid, attnum, xmin) from columns
    union all select concat_ws(' ', 'expression', oid, d.xmin) from pg_attrdef d join tree on adrelid = id
    union all select concat_ws(' ', 'label', oid, enumlabel) from pg_enum join types on enumtypid = id
  )
  select (select string_agg(fact, ',' order by fact collate "C") from facts) as facts,
    to_regproc('pg_catalog.hashxidextended') is not null as "hasHash"
  from pg_class
  where oid = to_regclass(${postgresLiteral(table)}) and has_table_privilege(oid, 'select') and not relrowsecurity
    and not exists (select from pg_class join tree on oid = id where relkind not in ('r', 'p'))
    and not exists (
      select from pg_type join types on oid = id
      where case when typnamespace = 'pg_catalog'::regnamespace then typtype = 'c' or typname ~ '^(reg|aclitem)'
        else typtype not in ('b', 'd', 'e') end)`;

/** `table` is quoted. */
export async function changeWatermark(query: Query, table: string): Promise<ChangeWatermark | undefined> {
  const [found] = await query<{ facts: string; hasHash: boolean }>(structureSql(table));
  if (!found) return undefined;
  // Before Postgres 18, an id can be hashed only inside an array, which is slower.
  const hash = found.hasHash ? 'hashxidextended(xmin, 0)' : 'hash_array_extended(array[xmin], 0)';
  const [rows] = await query<Omit<ChangeWatermark, 'structure'>>(
    `select concat_ws(' ', count(*), sum(${hash})) as checksum, txid_snapshot_xmin(txid_current_snapshot())::text as horizon
     from ${table}`,
  );
  return { structure: fingerprint(found.facts), ...rows! };
}

export function changedSince(last: ChangeWatermark, now: ChangeWatermark): string | undefined {
  const age = BigInt(now.horizon) - BigInt(last.horizon);
  if (age < 0n || age > MAX_AGE) return undefined;
  return `age(xmin) <= age('${BigInt.asUintN(32, BigInt(last.horizon))}'::xid)`;
}
