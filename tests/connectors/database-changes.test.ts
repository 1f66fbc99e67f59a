import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { withDatabase } from '../../engine/connectors/database/reader.js';
import { secret } from '../../engine/index.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { verifyPipeline } from '../../engine/authoring/verification/verify.js';
import { changes } from '../sources/prices.js';
import { Project, stepNamed, until } from '../support/project.js';
import { requires } from '../support/skip.js';
import { connectToShop, createShop, ORDERS, useDatabases } from './databases.js';

let stack, postgres, postgresUrl, mariadb;
const { project, mirror, sqlite, duckdb, sqliteUrl, duckdbUrl, mariadbUrl, revealed } = useDatabases(
  (started) => void ({ stack, postgres, postgresUrl, mariadb } = started),
);

const ordersIn = (url, table, more = {}) => ({ ...ORDERS, database: { url, table, cursor: 'updated_at', ...more } });
const minute = (id) => new Date(Date.UTC(2024, 0, 1, 0, id)).toISOString().slice(0, 19).replace('T', ' ');
const findsNothing = async (pipeline) =>
  expect(stepNamed(await pipeline.run(), 'ingest').detail).toBe('no new batches');

async function otherClient(database?) {
  const client = await connectToShop(stack, database);
  onTestFinished(() => client.end());
  return client;
}

test('inserts, updates, deletions, ties, a late commit and edits that keep their cursor are found in every database', async () => {
  const everywhere = (sql) => Promise.all([postgres.query(sql), mariadb && mariadb.run(sql), sqlite(sql), duckdb(sql)]);
  await everywhere('create table orders (id integer primary key, status text, updated_at timestamp null)');
  // Otherwise MariaDB would take the times for local ones.
  if (mariadb) await mariadb.run('alter table orders modify updated_at datetime');
  // More rows than a trusted cursor reads again for being among the newest.
  const first = Array.from({ length: 1100 }, (_, id) => `(${id}, 'new', '${minute(id)}')`);
  await everywhere(`insert into orders values ${first}, (1999, 'undated', null)`);
  await postgres.query('create view orders_view as select * from orders');
  const trusting = { lite_trusted: ordersIn(sqliteUrl, 'orders', { trustCursor: true }) };
  const sources = {
    lite: ordersIn(sqliteUrl, 'orders'),
    duck: ordersIn(duckdbUrl, 'orders'),
    ...(mariadb && { maria: ordersIn(mariadbUrl, 'orders') }),
    pg_table: ordersIn(postgresUrl, 'orders', { trustCursor: true }),
    pg_view: ordersIn(postgresUrl, 'public.orders_view'),
    ...trusting,
  };
  const shop = mirror('shop', sources);
  async function expectEqual(counts, names = Object.keys(sources), request = {}) {
    const run = await shop.run(request);
    const read = counts.reduce((sum, count) => sum + count) * names.length;
    const expected = changes(...counts.map((count) => count * names.length));
    expect(run).toMatchObject({ status: 'completed', changes: expected, rows: { read }, warnings: [] });
    const columns = 'id::int, status, updated_at::text';
    const { rows } = await postgres.query({ text: `select ${columns} from orders order by 1`, rowMode: 'array' });
    for (const source of names) expect(await shop.rows(source, columns), source).toEqual(rows);
  }
  await expectEqual([1101, 0, 0, 0]);
  await findsNothing(shop);

  const late = `insert into orders values (2000, 'late', '${minute(3)}'); update orders set status = 'late', updated_at = '${minute(20)}' where id = 10`;
  const other = await otherClient();
  await other.query(`begin; ${late}`);
  const commitMariaDb = mariadb && (await mariadb.begin(late));
  await everywhere(`
    insert into orders values (2001, 'tied', '${minute(1099)}'), (2002, 'newer', '${minute(1600)}'), (2003, 'undated', null);
    update orders set status = 'changed within its second' where id = 1099;
    update orders set status = 'still undated' where id = 1999;
    update orders set status = 'paid', updated_at = '${minute(1600)}' where id = 1;
    delete from orders where id = 2`);
  await expectEqual([3, 3, 0, 1]);

  await Promise.all([other.query('commit'), mariadb && commitMariaDb(), sqlite(late), duckdb(late)]);
  await everywhere(`insert into orders values (2, 'back', '${minute(2)}'); delete from orders where id = 2003`);
  await expectEqual([2, 1, 0, 1]);

  await everywhere(
    `update orders set status = 'cursor forgotten' where id = 4; update orders set status = null where id = 5`,
  );
  await expectEqual([0, 2, 0, 0], Object.keys(sources).slice(0, -1));
  await expectEqual([0, 2, 0, 0], Object.keys(trusting), { again: true });
});

test('more changed rows than can be listed are all found, and a key that is spelt anew stays the same key', async () => {
  await postgres.query(`create table many (id numeric primary key, status text, updated_at timestamptz);
    insert into many select i, 'new', timestamptz '2024-01-01Z' + i * interval '1 minute' from generate_series(1, 6000) i`);
  const database = { url: postgresUrl, query: 'select * from many', cursor: 'updated_at' };
  const many = mirror('many', { many: { ...ORDERS, database } });
  await many.run();
  await postgres.query(`update many set status = 'paid', id = round(id, 2) where id > 500`);
  expect(await many.run()).toMatchObject({ changes: changes(0, 5500, 0, 0), warnings: [] });
  await findsNothing(many);
});

test('what changes the values of a Postgres table without writing a row is found', async () => {
  const plain = `(id int primary key, status text, updated_at timestamp default '2024-01-01')`;
  const filled = (table, status) => `insert into ${table} (id, status) values (1, '${status}')`;
  const labelled = (table, type, value) =>
    `create table ${table} ${plain.replace('text', type)}; ${filled(table, value)}`;
  // Each has its set-up, its change, and what status then is.
  const cases = {
    renamed: [
      `${labelled('renamed', 'text', 'old')}; alter table renamed add status_new text default 'new'`,
      'alter table renamed drop status; alter table renamed rename status_new to status',
    ],
    relabelled: [
      `create type a as enum ('old'); ${labelled('relabelled', 'a', 'old')}`,
      `alter type a rename value 'old' to 'new'`,
    ],
    nested: [
      `create type b as enum ('old'); create domain bs as b[]; ${labelled('nested', 'bs', '{old}')}`,
      `alter type b rename value 'old' to 'new'`,
      '["new"]',
    ],
    composite: [
      `create type c as (x text); ${labelled('composite', 'c', '(new)')}`,
      'alter type c add attribute y text',
      '(new,)',
    ],
    computed: [
      `create table computed ${plain.replace('text', `text generated always as ('old') virtual`)}; insert into computed values (1)`,
      `alter table computed alter status set expression as ('new')`,
    ],
    swapped: [
      `${labelled('swapped', 'text', 'old')}; ${labelled('standby', 'text', 'new')}`,
      'drop table swapped; alter table standby rename to swapped',
    ],
    parted: [
      `create table parted ${plain} partition by list (id); create table part_old partition of parted default;
       ${filled('parted', 'old')}; ${labelled('part_new', 'text', 'new')}`,
      'alter table parted detach partition part_old; alter table parted attach partition part_new default',
    ],
  };
  const each = Object.entries(cases);
  await postgres.query(each.map(([, [setUp]]) => setUp).join(';'));
  const sources = Object.fromEntries([
    ...each.map(([table]) => [table, ordersIn(postgresUrl, table)]),
    ['whole', ordersIn(postgresUrl, 'renamed', { cursor: undefined })],
  ]);
  const altered = mirror('altered', sources);
  await altered.run();
  await postgres.query(each.map(([, [, change]]) => change).join(';'));
  expect(await altered.run()).toMatchObject({ status: 'completed', changes: changes(0, each.length + 1, 0, 0) });
  for (const source of Object.keys(sources))
    expect(await altered.rows(source, 'status'), source).toEqual([[cases[source]?.[2] ?? 'new']]);
  await findsNothing(altered);
});

test('a table that is truncated and filled again during a read is not taken for empty', async () => {
  await postgres.query(
    `create table refilled as select 1 as id, 'old' as status, timestamp '2024-01-01' as updated_at`,
  );
  const refilled = mirror('refilled', { orders: ordersIn(postgresUrl, 'refilled') });
  await refilled.run();
  const other = await otherClient();
  await other.query(`begin; truncate refilled; insert into refilled values (1, 'new', '2024-01-01')`);
  const id = await refilled.start();
  await until(
    'the blocked read',
    async () => (await postgres.query('select from pg_locks where not granted')).rowCount,
  );
  await other.query('commit');
  expect(await stack.finished(id)).toMatchObject({ status: 'completed', changes: changes(0, 1, 0, 0) });
});

test('a connection that Postgres ends during a read is retried by the same worker', async () => {
  await postgres.query(`create table held as select 1 as id, 'new' as status, timestamp '2024-01-01' as updated_at`);
  const query = 'select held.* from held, pg_advisory_xact_lock_shared(7)';
  const held = mirror('held', { orders: { ...ORDERS, database: { url: postgresUrl, query } } });
  const { pid } = project.stackFile().processes.worker;
  await postgres.query('select pg_advisory_lock(7)');
  const id = await held.start();
  const end = 'select pg_terminate_backend(pid, 60000) from pg_locks where not granted and objid = 7';
  await until('the blocked read', async () => (await postgres.query(end)).rowCount);
  await postgres.query('select pg_advisory_unlock(7)');
  const run = await stack.finished(id);
  expect([run.status, stepNamed(run, 'ingest').attempts]).toEqual(['completed', 2]);
  expect(project.stackFile().processes.worker.pid).toBe(pid);
});

async function expectOutage(reading) {
  const error = await reading.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error?.message).toContain('cannot be read at the moment');
  expect(error).not.toBeInstanceOf(HeadraceError);
}

test("the server's idle time-out is turned off, and one that the URL asks for is an outage", async () => {
  await postgres.query(`alter role reader set idle_in_transaction_session_timeout = '1min'`);
  const query = `select current_setting('idle_in_transaction_session_timeout')`;
  const read = (options, meanwhile?) =>
    withDatabase('idle', { url: `${revealed(postgresUrl)}?${options}`, query }, undefined, async (reader) => {
      const { rows } = await reader.textRows(await reader.columns());
      await meanwhile?.();
      return reader.session.all(rows);
    });
  expect(await read('sslmode=prefer')).toEqual([{ field_0: '0' }]);
  const isGone = async () =>
    !(await postgres.query(`select from pg_stat_activity where application_name = 'idler'`)).rowCount;
  const options = 'application_name=idler&options=-cidle_in_transaction_session_timeout%3D300';
  await expectOutage(read(options, () => until('the time-out', isGone)));
});

test('a connection that MariaDB ends during a read is an outage, and never a shorter table', async (context) => {
  requires(context, mariadb, 'mariadb-server is not installed');
  await mariadb.run(`create table slow as select seq as id, repeat('x', 100) as note from seq_1_to_9000`);
  const query = 'select id, note, if(id = 8000, sleep(300), 0) as pause from slow';
  for (const [isOnlyRead, what] of [
    [true, 'connection'],
    [false, 'connection'],
    [true, 'query'],
  ]) {
    const reading = withDatabase('slow', { url: mariadb.url, query }, undefined, async (reader) =>
      reader.fetch(project.folder, await reader.columns(), { isOnlyRead }),
    );
    const outage = expectOutage(reading);
    const id = await until('the read', () =>
      mariadb.run(`select id from information_schema.processlist where state = 'User sleep'`),
    );
    await mariadb.run(`kill ${what} ${id}`);
    await outage;
  }
});

test('a source without a cursor is a snapshot, and one with a cursor refuses to lose most of its rows', async () => {
  await postgres.query(`create table stock (id int, status text, "updatedAt" timestamp);
    insert into stock select i, 'new', '2024-01-01' from generate_series(1, 4) i`);
  const database = { url: postgresUrl, table: 'stock', cursor: 'updated_at' };
  const stock = mirror('stock', {
    counts: {
      columns: { status: 'text', n: 'integer' },
      database: { url: postgresUrl, query: 'select status, count(*) as n from stock group by 1 -- all\n;' },
    },
    mirrored: { ...ORDERS, database },
    kept: { ...ORDERS, database, mode: 'upsert' },
  });
  await stock.run();
  expect(stepNamed(await stock.run(), 'ingest').detail).toBe('no new batches');

  await postgres.query(`delete from stock where id > 1; update stock set status = 'cursor forgotten'`);
  expect((await stock.run()).error).toMatch(/stock: 3 of the 4 rows of mirrored are gone.*--allow-deletes/);
  expect((await stock.run({ allowDeletes: true })).status).toBe('completed');
  expect(await stock.rows('counts', 'status, n')).toEqual([['cursor forgotten', 1]]);
  expect(await stock.rows('mirrored', 'id, status')).toEqual([[1, 'cursor forgotten']]);
  expect(await stock.rows('kept', 'id')).toEqual([[1], [2], [3], [4]]);
});

test('a deleted row stays deleted under an older file, and comes back when it is inserted or its deletion withdrawn', async () => {
  await sqlite(`create table visits (id integer primary key, status text, updated_at text);
    insert into visits values (1, 'a', '2024-01-01'), (2, 'a', '2024-01-01'), (3, 'a', '2024-01-01')`);
  const database = { url: 'sqlite:../../shop.db', table: 'visits', cursor: 'updated_at' };
  const visits = mirror('visiting', { visits: { ...ORDERS, database } });
  const after = async (request) => [
    (await visits.run(request)).changes,
    (await visits.rows('visits', 'id::int, status')).join(' '),
  ];
  await visits.run({ date: '2024-01-01' });
  await sqlite('delete from visits where id = 2');
  expect(await after({ date: '2024-01-10' })).toEqual([changes(0, 0, 0, 1), '1,a 3,a']);
  const [[deletion]] = await stack.lake('select max(batch) from visiting.batches');

  const inputs = [project.write('visits.csv', 'id,status,updated_at\n2,b,2024-01-05\n3,b,2024-01-05\n')];
  expect(await after({ date: '2024-01-05', inputs })).toEqual([changes(0, 1, 0, 0), '1,a 3,b']);
  expect(await after({ inputs: [], withdraw: [deletion] })).toEqual([changes(1, 0, 0, 0), '1,a 2,b 3,b']);
  expect(await after({ date: '2024-01-11' })).toEqual([changes(0, 0, 0, 1), '1,a 3,b']);
  await sqlite(`insert into visits values (2, 'c', '2024-01-12')`);
  expect(await after({ date: '2024-01-12' })).toEqual([changes(1, 0, 0, 0), '1,a 2,c 3,b']);
});

test("a table's primary key is trusted only where it keeps the source's keys apart", async () => {
  await postgres.query(`
    create table by_pair (id integer, part integer, at integer default 1, primary key (id, part));
    create table by_text (id text primary key, part integer, at integer default 1);
    create table by_parent (id integer primary key, part integer, at integer default 1);
    create table by_child () inherits (by_parent);
    insert into by_pair values (1, 1), (1, 2);
    insert into by_text values ('1', 1), ('01', 2);
    insert into by_parent values (1, 1);
    insert into by_child values (1, 2)`);
  const tables = ['by_pair', 'by_text', 'by_parent'];
  const columns = { id: 'integer', part: 'integer', at: 'integer' };
  const sourceOf = (table) => [table, { columns, key: ['id'], database: { url: postgresUrl, table, cursor: 'at' } }];
  const keyed = mirror('keyed', Object.fromEntries(tables.map(sourceOf)));
  const { warnings } = await keyed.run();
  expect(warnings.filter((warning) => warning.includes('share a key'))).toHaveLength(3);
  for (const table of tables) expect(await keyed.rows(table, 'id, part')).toEqual([]);
});

test('verify compares a source with its database, apart from what the source does not take', async () => {
  sqlite(`create table fees (id integer primary key, fee real, updated_at text);
    with recursive n(id) as (values (1) union all select id + 1 from n where id < 9)
    insert into fees select id, 1234567890123456, '2024-01-0' || id from n`);
  const columns = { id: 'integer', fee: 'number', updated_at: 'timestamp' };
  const database = { url: sqliteUrl, table: 'fees' };
  const keyed = { columns, key: ['id'], database: { ...database, cursor: 'updated_at' } };
  const fees = mirror('fees', {
    mirrored: keyed,
    kept: { ...keyed, mode: 'upsert' },
    logged: { columns, database, mode: 'append' },
    keyless: { columns, database },
  });
  const verify = async () => (await verifyPipeline(stack.store, await compilePipeline(fees.folder))).sources;
  const statuses = async () => (await verify()).map(({ database }) => database.status).join();
  await fees.run();
  sqlite(
    `delete from fees where id = 1; update fees set fee = 'much' where id = 2; update fees set fee = 5 where id = 3`,
  );
  await fees.run();
  expect(await project.headrace('erase', 'fees', 'mirrored', '--key', 'id=4', '--yes')).toMatchObject({ code: 0 });
  const equal = { rows: 8, rejected: 1, erased: 0, database: { status: 'equal' } };
  expect(await verify()).toMatchObject([{ ...equal, erased: 1 }, equal, equal, equal]);

  sqlite(`update fees set fee = 6, updated_at = '2024-02-01' where id = 5`);
  expect(await statuses()).toBe('outdated,outdated,different,different');
  sqlite('update fees set fee = fee + 4 where id = 6');
  const snapshots = () => stack.postgres('select max(snapshot_id) from headrace_lake.ducklake_snapshot');
  const before = await snapshots();
  const { code, stdout } = await project.headrace('verify', 'fees');
  expect([code, await snapshots()]).toEqual([1, before]);
  expect(stdout).toMatch(/mirrored +8 +1 for quarantine, 1 erased +2 missing, 2 extra/);
  expect(stdout).toContain('The source mirrored lacks {"id":5,"fee":6,');

  sqlite('drop table fees');
  expect(await statuses()).toBe('unreadable,unreadable,unreadable,unreadable');
  expect(await project.json('verify', 'fees', '--skip-databases')).toMatchObject({ isEqual: true, sources: [] });
});

// Last, since it restarts the server.
test('an edit after a move to a new cluster is found, though its transaction id is older than the mark', async () => {
  const other = new Project();
  const moved = await createShop(await other.up());
  onTestFinished(() => moved.postgres.end().then(() => other.remove()));
  const nextId = async (client) => Number((await client.query('select txid_current() as id')).rows[0].id);
  const passIdsOf = async (client, ahead) => {
    for (const id = await nextId(ahead); (await nextId(client)) < id + 50;);
  };
  for (const client of [postgres, moved.postgres])
    await client.query(`create table migrated as
      select id, 'new' as status, timestamp '2024-01-01' + id * interval '1 minute' as updated_at from generate_series(1, 1100) id`);
  await moved.postgres.query(`update migrated set status = 'paid' where id = 1`);
  await passIdsOf(postgres, moved.postgres);
  const pointAt = (url) => appendFileSync(join(project.folder, '.env'), `MOVED_URL=${revealed(url)}\n`);
  pointAt(postgresUrl);
  const pipeline = mirror('migrated', { orders: ordersIn(secret('MOVED_URL'), 'migrated') });
  await pipeline.run();

  await passIdsOf(moved.postgres, postgres);
  pointAt(moved.postgresUrl);
  expect((await pipeline.run()).error).toBeUndefined();
  expect((await pipeline.rows('orders', 'id, status'))[0]).toEqual([1, 'paid']);
});

test('a mark holds only on the server that gave it, since a restored one gives out the same transaction ids again', async () => {
  await postgres.query('create table moved as select 1 as id');
  const markNow = () =>
    withDatabase('moved', { url: revealed(postgresUrl), table: 'moved' }, undefined, (reader) =>
      reader.changeWatermark(),
    );
  const before = await markNow();
  await postgres.query('vacuum (analyze, freeze) moved');
  expect((await markNow()).structure).toBe(before.structure);
  const { pid } = project.stackFile().processes.postgres;
  process.kill(pid, 'SIGINT');
  await until('a new server', () => (project.stackFile().processes.postgres?.pid ?? pid) !== pid);
  const after = await until('its answer', () => markNow().catch(() => false));
  expect(after.checksum).toBe(before.checksum);
  expect(after.structure).not.toBe(before.structure);
});
