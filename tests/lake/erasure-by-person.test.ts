import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Database } from '../../engine/platform/postgres/database.js';
import { vacuumDeletedRows } from '../../engine/runs/erasure/vacuum.js';
import { eraseByPerson } from '../../engine/platform/postgres/migrations/006-erasure.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { placesWith } from '../support/places.js';
import { Project, stepNamed, until } from '../support/project.js';

const project = new Project();
const WORD = 'Zzyzxquil';
const others = Array.from({ length: 40 }, (_, n) => 100 + n);
let stack, first;

const shop = (id = 'id', person = { person: id }) =>
  project.writePipeline(
    'shop',
    {
      sources: {
        customers: {
          columns: { [id]: { type: 'integer', aliases: ['number'] }, name: 'text', email: 'text' },
          key: [id],
          ...person,
        },
        orders: {
          columns: { order_id: 'integer', buyer: 'integer', note: 'text' },
          key: ['order_id'],
          person: 'buyer',
        },
        calls: { columns: { call_id: 'integer', caller: 'integer' }, key: ['call_id'] },
      },
      models: { size: { from: 'sales', label: 'is_big', features: { note: 'category' }, trees: 2, depth: 2 } },
      tables: {
        people: { publish: true, checks: { paid: { expect: `email <> 'unpaid'` } } },
        sales: { key: ['order_id'], publish: true },
        tickets: {
          publish: true,
          checks: { known: { references: { caller: 'people.id' } }, coded: { references: { code: 'people.code' } } },
        },
        callers: { checks: { known: { references: { caller: 'people.id' } } } },
      },
    },
    {
      'people.sql': `select ${id} as id, name, email, 'C' || ${id} as code, situation_date from customers`,
      'sales.sql': 'select *, order_id % 2 = 0 as is_big from orders',
      'callers.sql': 'from calls',
      'tickets.sql': `select call_id, caller, 'C' || caller as code from callers where call_id < 10`,
    },
  );
const reader = (name, sql, checks = {}) =>
  project.writePipeline(name, { sources: {}, tables: { names: { publish: true, checks } } }, { 'names.sql': sql });
const file = (name, header, ...rows) => project.write(name, [header, ...rows, ''].join('\n'));
const customers = (name, ...rows) => file(name, 'number,name,email', ...rows);
const orders = (name, ...rows) => file(name, 'order_id,buyer,note', ...rows);
const calls = (name, ...rows) => file(name, 'call_id,caller', ...rows);
const ids = async (table, column = 'id') =>
  (await stack.postgres(`select ${column} from ${table} where ${column} < 100 order by 1`)).flat();

beforeAll(async () => {
  stack = await project.up();
  first = await stack.run(shop(), [
    customers(
      'c1.csv',
      `7,${WORD},z@x`,
      '8,Bo,b@x',
      '9,Cy,old@x',
      '10,Di,d@x',
      ...others.map((n) => `${n},P${n},${n}@x`),
    ),
    orders(
      'o1.csv',
      '1,10,plain',
      '2,8,plain',
      ...others.map((n) => (n < 120 ? `${n},7,for ${WORD}` : `${n},${n},plain`)),
    ),
    calls('k1.csv', '1,7', '2,10'),
  ]);
  expect(first.error).toBeUndefined();
  const failed = await stack.run(shop(), [customers('c2.csv', `7,${WORD},unpaid`)]);
  expect(failed.error).toContain('The check paid');
  await stack.run(shop(), [customers('c3.csv', `7,${WORD},z@x`, '9,Cy,new@x'), orders('o2.csv', '1,7,plain')]);
  await stack.run(reader('finance', 'select id, name from shop.people'));
  const audit = (checks) => reader('audit', 'select name, id from finance.names', checks);
  expect((await stack.run(audit({ few: { query: 'from names where id = 7' } }))).error).toContain(WORD);
  await stack.run(audit());
  await stack.postgres('analyze');
  appendFileSync(join(project.home, 'logs/worker.log'), `An earlier release logged {"name":"${WORD}"}\n`);
});
afterAll(() => project.remove());

test('without --yes, it counts the rows of each source that declares person', async () => {
  expect((await project.json('erase', 'shop', '--person', '7', '008')).sources).toEqual({
    customers: { rows: 4, malformedRows: 0 },
    orders: { rows: 23, malformedRows: 0 },
  });
  expect(await placesWith(stack, WORD)).toEqual(
    expect.arrayContaining([
      'pg_stats',
      'audit.names',
      'model size 1',
      'logs/worker.log',
      expect.stringContaining('pg_wal'),
    ]),
  );
});

test.each([
  [['shop'], 'Say whom to erase'],
  [['shop', 'customers', '--person', '7'], 'Say whom to erase'],
  [['shop', '--person', 'seven'], '"seven" is no value of id'],
  [['finance', '--person', '7'], 'No source of the live finance declares person'],
])('erase %j is refused', async (args, message) => {
  expect(await project.headrace('erase', ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test('people are erased from every source and every reader, and no byte of the home has them', async () => {
  const run = await project.json('erase', 'shop', '--person', '7', '008', '--yes');
  expect(run.error).toBeUndefined();
  expect(run.readers).toMatchObject([
    { pipeline: 'finance', status: 'completed' },
    { pipeline: 'audit', status: 'completed' },
  ]);
  expect(run.warnings.filter((warning) => warning.includes('The check'))).toEqual([]);
  for (const table of ['shop.people', 'finance.names', 'audit.names']) expect(await ids(table)).toEqual([9, 10]);
  // Order 1 was somebody else's first, and must not become theirs again.
  expect(await ids('shop.sales', 'order_id')).toEqual([]);
  expect(await placesWith(stack, WORD)).toEqual([]);
  expect(stepNamed(run, 'clean callers').detail).toBe('up to date');
});

test('the history of the tables that never held them stays readable', async () => {
  expect(await project.json('query', 'select count(*) as n from shop.callers', '--at', first.id)).toEqual([{ n: 2 }]);
  const { code, stderr } = await project.headrace('query', 'from shop.people', '--at', first.id);
  expect([code, stderr]).toEqual([expect.toSatisfy((exit) => exit !== 0), expect.stringMatching(/eras/)]);
});

test('a reference to an erased key breaks no check, and any other still does', async () => {
  expect((await stack.run(shop(), [calls('k2.csv', '3,7', '11,8')])).error).toBeUndefined();
  // 1 is an erased key too, but of orders.
  expect((await stack.run(shop(), [calls('k3.csv', '12,1')])).error).toContain(
    'The check known on callers found 1 row',
  );
  expect((await stack.run(shop(), [calls('k4.csv', '12,10')])).error).toBeUndefined();
});

test('the migration recognises the references checks of an earlier release', async () => {
  const { checks } = await compilePipeline(shop());
  const old = checks.map((check) => ({ ...check, rule: { ...check.rule, references: undefined } }));
  expect(old).not.toEqual(checks);
  const { database } = stack.store;
  await database.withConnection(async (connection) => {
    await connection.query('begin; drop table headrace.failures, headrace.drops');
    await connection.query(`insert into headrace.plans values ('old', 'old', $1)`, [JSON.stringify({ checks: old })]);
    await eraseByPerson(connection);
    expect(await connection.query(`select plan from headrace.plans where id = 'old'`)).toEqual([{ plan: { checks } }]);
    await connection.query('rollback');
  });
});

test('a person stays out when their column is renamed, and person cannot be taken away', async () => {
  const again = [customers('c5.csv', `7,${WORD},z@x`, '12,Flo,f@x')];
  expect((await stack.run(shop('id', {}), again)).error).toContain('no longer declares person');
  expect((await stack.run(shop('customer_id'), again)).error).toBeUndefined();
  expect(await ids('shop.people')).toEqual([9, 10, 12]);
});

test('--key takes any column, and no earlier version of the row comes back', async () => {
  expect((await project.json('erase', 'shop', 'customers', '--key', 'email=new@x', '--yes')).error).toBeUndefined();
  expect(
    (await stack.run(shop('customer_id'), [customers('c4.csv', '9,Cy,old@x', '11,Ed,e@x')])).error,
  ).toBeUndefined();
  expect(await ids('shop.people')).toEqual([10, 11, 12]);
});

test("on somebody else's Postgres it waits for readers, does what its role may, and names the rest", async () => {
  await stack.postgres(`create role guest login password 'guest'`);
  await stack.postgres('create database hosted');
  const urlAs = (fields) => Object.assign(new URL(stack.store.database.url), { pathname: '/hosted' }, fields).href;
  const [owner, guest] = [new Database(urlAs({})), new Database(urlAs({ username: 'guest', password: 'guest' }))];
  onTestFinished(() => Promise.all([owner.close(), guest.close()]));
  await owner.query('create schema shop authorization guest');
  await guest.query(`create table shop.people as select 'Qwxyz' as name union all select 'Bo';
    create table shop.emptied as select 'Al' as name from generate_series(1, 2); analyze shop.people, shop.emptied`);

  const said = [];
  const waiter = { session: { signal: new AbortController().signal }, log: (line) => said.push(line) };
  let vacuuming;
  await owner.transaction(async (reader) => {
    await reader.query('select 1');
    await guest.query(`delete from shop.people where name = 'Qwxyz'; delete from shop.emptied`);
    vacuuming = vacuumDeletedRows(waiter, guest, 'shop', ['people', 'emptied']);
    await until('it to wait', () => said.some((line) => line.includes('transactions that can still see the rows')));
  }, 'begin isolation level repeatable read');
  expect(await vacuuming).toEqual([
    'the statistics of the empty table shop.emptied',
    'the dead rows of pg_statistic',
    'the write-ahead log, the server log and replicas',
  ]);
  await owner.query('checkpoint');
  const [{ path }] = await owner.query(`select pg_relation_filepath('shop.people') as path`);
  const bytes = readFileSync(join(project.home, 'postgres', path));
  expect([bytes.includes('Bo'), bytes.includes('Qwxyz')]).toEqual([true, false]);
});
