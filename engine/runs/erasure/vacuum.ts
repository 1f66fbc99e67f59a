// Postgres keeps deleted values in dead rows, in the planner's statistics and in its write-ahead log.
import { setTimeout as sleep } from 'node:timers/promises';
import type { StepContext } from '../../lake/step-context.js';
import type { Database, Queryable } from '../../platform/postgres/database.js';
import { codeOf } from '../../platform/support/errors.js';
import { retryWhileInUse, TablesInUse } from '../../publish/locks.js';

type Waiter = Pick<StepContext, 'session' | 'log'>;

const POLL_MS = 250;
const STATISTICS = 'pg_catalog.pg_statistic';

/** A rewrite keeps the dead rows that an open transaction can still see. */
async function waitForOlderTransactions({ session, log }: Waiter, database: Queryable): Promise<void> {
  const [now] = await database.query<{ id: string }>('select (txid_current() % 4294967296)::text as id');
  for (let polls = 1, said = ''; ; polls++) {
    const older = await database.query<{ who: string }>(
      `select concat_ws(', ', 'process ' || pid, 'user ' || usename, nullif(application_name, '')) as who
       from pg_stat_activity where pid <> pg_backend_pid() and (age(backend_xid) >= age($1::xid)
         or datname = current_database() and age(backend_xmin) >= age($1::xid)) order by pid`,
      [now!.id],
    );
    if (older.length === 0) return;
    const message = `waiting for Postgres transactions that can still see the rows: ${older.map(({ who }) => who).join('; ')}`;
    if (polls > 4 && message !== said) log((said = message));
    await sleep(POLL_MS, undefined, { signal: session.signal });
  }
}

/** A plain VACUUM would leave the bytes in the pages' free space. */
function rewrite(waiter: Waiter, database: Database, table: string): Promise<void> {
  return retryWhileInUse(waiter, database, () =>
    database.withConnection(async ({ query }) => {
      await query('set lock_timeout = 500');
      try {
        await query(`vacuum full ${table}`);
      } catch (error) {
        const code = codeOf(error) ?? '';
        if (['55P03', '40P01'].includes(code)) throw new TablesInUse([table]);
        // It has been dropped since it was listed.
        if (code !== '42P01') throw error;
      } finally {
        await query('reset lock_timeout');
      }
    }),
  );
}

/** Postgres keeps finished segments under new names until it writes over them, and a switch fills one with zeros. */
async function overwriteLog({ session }: Waiter, database: Queryable): Promise<void> {
  const fillSegment = async (): Promise<string> => {
    // A segment without a record is not switched.
    await database.query(`select pg_logical_emit_message(false, 'headrace', '')`);
    return (await database.query<{ name: string }>('select pg_walfile_name(pg_switch_wal()) as name'))[0]!.name;
  };
  await fillSegment();
  await database.query('checkpoint');
  const [last] = await database.query<{ name: string }>(
    `select max(name) as name from pg_ls_waldir() where length(name) = 24`,
  );
  while ((await fillSegment()) < last!.name) session.signal.throwIfAborted();
}

/**
 * Clears what deleted rows have left behind in `published` tables of the schema `pipeline`, and in Headrace's own. Gives
 * what the connection's rights do not reach.
 */
export async function vacuumDeletedRows(
  waiter: Waiter,
  database: Database,
  pipeline: string,
  published: string[],
): Promise<string[]> {
  const [rights] = await database.query<Record<'isSuperuser' | 'ownsDatabase' | 'isLogLocal', boolean>>(
    `select current_setting('is_superuser')::boolean as "isSuperuser", pg_has_role(datdba, 'usage') as "ownsDatabase",
       current_setting('wal_level') = 'minimal' as "isLogLocal" from pg_database where datname = current_database()`,
  );
  const { isSuperuser, ownsDatabase, isLogLocal } = rights!;
  const found = await database.query<{ name: string; isOurs: boolean }>(
    `select format('%I.%I', nspname, relname) as name, pg_has_role(relowner, 'usage') as "isOurs"
     from pg_class c join pg_namespace n on n.oid = relnamespace
     where relkind = 'r' and (nspname in ('headrace', 'headrace_lake') or nspname = $1 and relname = any($2)) order by 1`,
    [pipeline, published],
  );
  const tables = found.filter(({ isOurs }) => isOurs || ownsDatabase).map(({ name }) => name);
  const unreached = found.filter(({ name }) => !tables.includes(name)).map(({ name }) => `the dead rows of ${name}`);

  if (isSuperuser) await database.query(`delete from ${STATISTICS} where starelid = any($1::regclass[])`, [tables]);
  if (tables.length > 0) await database.query(`analyze ${tables.join(', ')}`);
  // ANALYZE leaves the statistics of an empty table as they were.
  const stale = await database.query<{ name: string }>(
    `select distinct name from pg_stats, format('%I.%I', schemaname, tablename) name
     where name = any($1) and (select reltuples from pg_class where oid = to_regclass(name)) = 0 order by 1`,
    [tables],
  );
  unreached.push(...stale.map(({ name }) => `the statistics of the empty table ${name}`));

  await waitForOlderTransactions(waiter, database);
  const used = await database.query<{ name: string }>(
    'select name from unnest($1::text[]) name where pg_relation_size(to_regclass(name)) > 0',
    [ownsDatabase ? [...tables, STATISTICS] : tables],
  );
  for (const { name } of used) await rewrite(waiter, database, name);
  if (!ownsDatabase) unreached.push('the dead rows of pg_statistic');

  // With any other level, the log is meant to be copied elsewhere, and switching would only flood its archive.
  if (isSuperuser && isLogLocal) await overwriteLog(waiter, database);
  else unreached.push('the write-ahead log, the server log and replicas');
  return unreached;
}
