import { afterAll, beforeAll, expect, test } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project, stepNamed, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const orders = (...rows) => ordersFile(project, ...rows);
const keyOf = (table) =>
  stack.postgres(
    `select pg_get_constraintdef(oid) from pg_constraint where conrelid = '${table}'::regclass and contype in ('p', 'u')`,
  );

test('a published table has its primary key, which becomes a unique key when a blank arrives in it', async () => {
  const folder = writeShop(project, 'keyed');
  await stack.run(folder, [orders('1,n,a,1')]);
  expect(await keyOf('keyed.silver_orders')).toEqual([['PRIMARY KEY (id, region)']]);
  await stack.run(folder, [orders('1,,a,2')]);
  await stack.run(folder, [orders('1,,a,3')]);
  expect(await keyOf('keyed.silver_orders')).toEqual([['UNIQUE NULLS NOT DISTINCT (id, region)']]);
  expect(await stack.postgres('select region, amount from keyed.silver_orders order by 2')).toEqual([
    ['n', 1],
    [null, 3],
  ]);
});

test('a reader never sees tables from different runs', async () => {
  const folder = writeShop(project, 'steady');
  const day = (number) => orders(...Array.from({ length: 3000 }, (_, id) => `${id},n,town${id % 50},${number}`));
  await stack.run(folder, [day(1)]);
  const seen = new Set();
  let isDone = false;
  const reading = (async () => {
    const sums =
      'select (select sum(amount) * 2 from steady.silver_orders) as a, (select sum(twice) from steady.totals) as b';
    while (!isDone) seen.add((await stack.postgres(sums)).join());
    seen.add((await stack.postgres(sums)).join());
  })();
  for (const number of [2, 3]) await stack.run(folder, [day(number)]);
  isDone = true;
  await reading;
  expect([...seen]).toEqual(['6000,6000', '12000,12000', '18000,18000']);
});

test("users' views and grants survive runs and added columns; one that is in the way stops the publication", async () => {
  const write = (best) => writeShop(project, 'viewed', (_, files) => (files['best.sql'] = best));
  await stack.run(write('select town, twice, 1 as spare from totals'), [orders('1,n,a,1')]);
  await stack.store.database.query(
    'create view public.mine as select town, twice from viewed.best; create role analyst; grant select on viewed.best to analyst',
  );

  await stack.run(write('select town, twice, [orders] as counts, 1.5 as rate from totals'), [orders('2,n,a,2')]);
  expect(await stack.postgres('select * from public.mine')).toEqual([['a', 6]]);
  expect(await stack.postgres('select to_json(b) from viewed.best b')).toEqual([
    [{ town: 'a', twice: 6, counts: [2], rate: 1.5 }],
  ]);
  expect(await stack.postgres(`select has_table_privilege('analyst', 'viewed.best', 'select')`)).toEqual([[true]]);

  const refused = await stack.run(write('select town from totals'), [orders('3,n,a,3')]);
  expect(refused.error).toMatch(/cannot drop column twice.*view mine depends.*Nothing was published/);
  expect(await stack.postgres('select count(*) from viewed.silver_orders')).toEqual([[2]]);

  await stack.store.database.query('drop view public.mine; drop table viewed.totals');
  expect((await stack.run(write('select town from totals'))).status).toBe('completed');
  expect(await stack.postgres('select * from viewed.totals')).toEqual([['a', 3, 12]]);
});

test('a table that Headrace did not make is never overwritten', async () => {
  await stack.store.database.query('create schema taken; create table taken.best as select 1 as mine');
  expect((await stack.run(writeShop(project, 'taken'), [orders('1,n,a,1')])).error).toMatch(
    /taken\.best that Headrace did not make/,
  );
  expect(await stack.postgres('select * from taken.best')).toEqual([[1]]);
});

test("users' text stays text, in keys too", async () => {
  const folder = writeShop(project, 'texts');
  const region = `x'); drop table texts.best; -- \\u0000 \\ $$ "é" 🚗`;
  const row = (amount) => `1,"${region.replaceAll('"', '""')}",=1+1,${amount}`;
  await stack.run(folder, [orders(row(1))]);
  expect((await stack.run(folder, [orders(row(2))])).error).toBeUndefined();
  expect(await stack.postgres('select region, town, amount from texts.silver_orders')).toEqual([[region, '=1+1', 2]]);
  expect((await project.headrace('query', 'select town, -twice as n from texts.best', '--csv')).stdout).toBe(
    "town,n\n'=1+1,-4\n",
  );
});

test('a NUL that a query makes fails the run, unless the pipeline is lenient', async () => {
  const write = (onUnreadable) =>
    writeShop(project, 'nul', ({ sources }, files) => {
      sources.orders.onUnreadable = onUnreadable;
      files['best.sql'] = 'select town || chr(0) as town from totals';
    });
  expect((await stack.run(write(), [orders('1,n,a,1')])).error).toContain('best.town has a NUL character');
  await stack.run(write('null'));
  expect(await stack.postgres('select town from nul.best')).toEqual([['a\uFFFD']]);
});

test('a row is replaced whatever its key, though files are skipped by their smallest and largest key', async () => {
  const folder = writeShop(project, 'ranged');
  const long = 'k'.repeat(300);
  const regions = [`${long}a`, `${long}é`, '\u{10FFFF}', 'Zoë', "it's", '10', '9', `${'é'.repeat(200)}x`];
  const ids = ['-9223372036854775807', '9223372036854775807', '0', '9', '10', '-1', '5', '6'];
  const row = (amount) => (region, index) => `${ids[index]},${region},a,${amount}`;
  await stack.run(folder, [orders(...regions.map(row(1)))]);
  for (const part of [
    [1, 2],
    [0, 3, 4, 5, 6, 7],
  ])
    await stack.run(folder, [orders(...part.map((index) => row(2)(regions[index], index)))]);
  const totals = 'select count(*) as n, min(amount) as least from ranged.silver_orders';
  expect([await stack.lake(totals), await stack.postgres(totals)]).toEqual([[[8, 2]], [[8, 2]]]);
  expect(await stack.postgres('select * from ranged.totals')).toEqual([['a', 8, 32]]);
});

test.each([
  ['a first null key', 'queued_key', '2,,a,2', undefined],
  [
    'a new column',
    'queued_column',
    '2,n,a,2',
    'select id, region, town, amount, 1 as extra, situation_date from orders',
  ],
])('%s waits for a long query, names it, and lets other readers by', async (_, name, row, sql) => {
  await stack.run(writeShop(project, name), [orders('1,n,a,1')]);
  const count = `select count(*) from ${name}.silver_orders`;
  const id = await stack.store.database.transaction(async ({ query }) => {
    await query(`set local application_name = 'slow report'; ${count}`);
    const folder = writeShop(project, name, (_, files) => sql && (files['silver_orders.sql'] = sql));
    const id = await stack.startRun(folder, [orders(row)]);
    await until('the wait', async () =>
      /in use by .*slow report/.test(stepNamed(await stack.findRun(id), 'publish').detail),
    );
    // Behind a waiting ALTER TABLE, this would not return until the long query had ended.
    expect(await stack.postgres(count)).toEqual([[1]]);
    return id;
  });
  expect((await stack.finished(id)).error).toBeUndefined();
  expect(await stack.postgres(count)).toEqual([[2]]);
});

test("a table may have the name that another's key would get, or has", async () => {
  const write = (...names) =>
    writeShop(project, 'named', ({ tables }, files) => {
      for (const name of names)
        [tables[name], files[`${name}.sql`]] = [{ key: ['town'], publish: true }, 'from totals'];
    });
  expect((await stack.run(write('customer', 'customer_key'), [orders('1,n,a,1')])).error).toBeUndefined();
  expect((await stack.run(write('customer', 'customer_key', 'best_key'))).error).toBeUndefined();
  for (const table of ['customer', 'customer_key', 'best', 'best_key'])
    expect(await keyOf(`named.${table}`)).toEqual([['PRIMARY KEY (town)']]);
});

test('a table that Postgres cannot hold is refused with advice, before the run if its shape shows it', async () => {
  const names = (count) => Array.from({ length: count }, (_, index) => `c${index}`);
  const write = (columns, key = ['town']) =>
    writeShop(project, 'wide', ({ tables }, files) => {
      tables.best.key = key;
      files['best.sql'] = `select town, ${columns.map((name) => `md5(town) as ${name}`)} from totals`;
    });
  await expect(compilePipeline(write(['xmin']))).rejects.toThrow(/xmin for itself. Rename/);
  await expect(compilePipeline(write(names(1600)))).rejects.toThrow(/1601 columns.*unpivot/);
  const integers = writeShop(project, 'integers', (_, files) => {
    files['best.sql'] = `select town, ${names(1500).map((name) => `count(*) as ${name}`)} from totals group by town`;
  });
  await expect(compilePipeline(integers)).rejects.toThrow(/a full row of its 1501 columns needs 12008 bytes.*unpivot/);
  await expect(compilePipeline(write(names(33), names(33)))).rejects.toThrow(/33 columns.*md5/);
  const run = await stack.run(write(names(600)), [orders('1,n,a,1')]);
  expect([run.error, stepNamed(run, 'publish').attempts]).toEqual([expect.stringMatching(/too big.*fewer columns/), 1]);
});

test('a large table reaches Postgres with its key and description, and nothing of it does if a check fails', async () => {
  const write = (expect) =>
    writeShop(project, 'large', (definition, files) => {
      definition.tables = { many: { key: ['n'], publish: true, description: 'Many', checks: { fine: { expect } } } };
      for (const name of Object.keys(files)) delete files[name];
      files['many.sql'] = 'select n from range(250000) t(n), orders';
    });
  const tables = () => stack.postgres(`select tablename::text from pg_tables where schemaname = 'large'`);
  const failed = await stack.run(write('n > 0'), [orders('1,n,a,1')]);
  expect([failed.status, await tables()]).toEqual(['failed', []]);

  const run = await stack.run(write('n >= 0'), [], { rebuild: true });
  expect([stepNamed(run, 'publish').detail, await tables()]).toEqual(['250,000 rows to 1 table', [['many']]]);
  expect(await stack.postgres(`select count(*), obj_description('large.many'::regclass) from large.many`)).toEqual([
    [250000, 'Many'],
  ]);
  expect(await stack.postgres(`select indexname::text from pg_indexes where schemaname = 'large'`)).toEqual([
    ['many_key'],
  ]);
  expect(await keyOf('large.many')).toEqual([['PRIMARY KEY (n)']]);
});
test('a large table goes to Postgres ahead of its publication, and nothing of it stays if a check fails', async () => {
  const write = (expect) =>
    writeShop(project, 'preloading', (definition, files) => {
      definition.tables = {
        many: { key: ['id'], publish: true, description: 'Many', checks: { fine: { expect } } },
        few: { publish: true },
      };
      for (const name of Object.keys(files)) delete files[name];
      files['many.sql'] = 'select id from orders';
      files['few.sql'] = 'select count(*) as n from many';
    });
  const tables = () =>
    stack.postgres(`select tablename::text from pg_tables where schemaname = 'preloading' order by 1`);
  const preloads = async ({ id }) =>
    (
      await stack.postgres(`select message from headrace.run_logs where run_id = '${id}' and message like 'preload%'`)
    ).flat();
  const copied = ['preloading many: 250,000 rows, hidden until they are published'];
  const file = orders(Array.from({ length: 250_000 }, (_, id) => `${id},n,a,1`).join('\n'));
  const failed = await stack.run(write('id::integer > 0'), [file]);
  expect([failed.status, await preloads(failed), await tables()]).toEqual(['failed', copied, []]);

  const run = await stack.run(write('id::integer >= 0'), [], { rebuild: true });
  expect([await preloads(run), await tables()]).toEqual([copied, [['few'], ['many']]]);
  expect(stepNamed(run, 'publish').detail).toBe('250,001 rows to 2 tables');
  expect(
    await stack.postgres(`select count(*), obj_description('preloading.many'::regclass) from preloading.many`),
  ).toEqual([[250000, 'Many']]);
  expect(await stack.postgres(`select indexname::text from pg_indexes where schemaname = 'preloading'`)).toEqual([
    ['many_key'],
  ]);
  expect(await keyOf('preloading.many')).toEqual([['PRIMARY KEY (id)']]);
});
