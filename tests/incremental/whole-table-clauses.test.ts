import { expect, test } from 'vitest';
import { isFullQuicker, withCost } from '../../engine/sql/costs.js';
import { inMemory } from './memory-lake.js';

const sales = (where, shift = 0) =>
  `select range as id, nullif(range % 7, 0) as shop, (range * 37 + ${shift}) % 101 as x, range / 4 as amount, {x: -range} as s
   from range(60) where ${where}`;
const shops = (where) => `select nullif(range, 9) as shop, 'shop ' || range as name from range(3, 10) where ${where}`;
const DAYS = [
  [sales('id < 55'), shops('true')],
  [sales('id < 55'), shops('range <> 4')],
  [sales('id % 7 <> 5 and id > 3', 1), shops('range <> 6')],
  [sales('false'), shops('true')],
  [sales('true'), shops('range > 7')],
];

/** The strategies that a query takes over `DAYS`, on each of which it must equal a fresh run. */
const strategiesOf = (sql) =>
  inMemory(async (lake) => {
    await lake.addInput('sales', ['id'], sales('id < 50'));
    await lake.addInput('shops', [], shops('true'));
    const table = await lake.table(sql);
    await table.refresh();
    const strategies = new Set();
    for (const [salesRows, shopRows] of DAYS) {
      await lake.set('sales', salesRows);
      await lake.set('shops', shopRows);
      strategies.add(await table.refresh());
      expect(await table.differences()).toEqual([]);
    }
    return [...strategies].filter((strategy) => strategy !== 'up to date');
  });

test.each([
  'select id, x from sales order by x desc, id limit 5',
  'select id from sales order by x desc, 1 limit 5 offset 2',
  'select id, -x as x from sales order by x, id limit 5',
  'select id, -x as x from sales order by x + 1, id limit 5',
  'select id, -x as x from sales order by sales.x, id limit 5',
  'select id, s.x from sales order by x, id limit 5',
  'select * exclude (s) replace (-x as x) from sales order by x, id limit 5',
  'select x % 3 as third from sales order by all desc limit 25',
  'select shop, count(distinct x) as n from sales group by shop order by median(x) desc nulls first, shop limit 3',
  'select shop, median(x) as middle from sales group by all order by median(x), shop limit 50%',
  'select distinct t.shop from sales t order by t.shop desc limit 2',
  'select id, name from sales join shops using (shop) order by amount desc limit 4',
  'select shop from sales union select shop from shops order by shop desc nulls first limit 3',
  'with top as (select id, x from sales order by x, id limit 3) from (from top) renamed(a, b)',
])('%s follows changes beneath its limit', async (sql) => {
  expect(await strategiesOf(sql)).toEqual(['incremental beneath its limit']);
});

test.each([
  'select id from (from sales order by x, id limit 9) where id > 20',
  'select * exclude (x) from (select id, x from sales order by x, id limit 9)',
  'select id from sales order by id limit (select count(*) from shops)',
  'select id, row_number() over (order by x, id) as place from sales order by place limit 3',
])('%s is refreshed in full', async (sql) => {
  expect((await strategiesOf(sql)).filter((strategy) => !strategy.startsWith('full refresh'))).toEqual([]);
});

test('the rows beneath a limit are kept only while they are few beside the input', () =>
  inMemory(async (lake) => {
    await lake.addInput('sales', ['id'], sales('id < 58'));
    const queries = ['true', 'x > 95'].map((where) => `select id from sales where ${where} order by x, id limit 2`);
    const tables = [await lake.table(queries[0], { smallRows: 1 }), await lake.table(queries[1], { smallRows: 1 })];
    for (const table of tables) await table.refresh();
    await lake.set('sales', sales('true'));
    expect([await tables[0].refresh(), await tables[1].refresh()]).toEqual([
      'full refresh: too many rows are beneath its LIMIT',
      'incremental beneath its limit',
    ]);
    for (const table of tables) expect(await table.differences()).toEqual([]);
  }));

test('totals that were too many to keep are not computed again until the input has doubled', () =>
  inMemory(async (lake) => {
    const rows = (count) => `select range as id, range % 20 as shop from range(${count})`;
    await lake.addInput('sales', ['id'], rows(20));
    const sql = 'select shop, count(*) as n, rank() over (order by count(*)) as place from sales group by shop';
    const table = await lake.table(sql, { smallRows: 1 });
    await table.refresh();
    const strategies = [];
    for (const count of [30, 40, 41, 42]) {
      await lake.set('sales', rows(count));
      strategies.push(await table.refresh());
      expect(await table.differences()).toEqual([]);
    }
    expect(strategies).toEqual([
      'full refresh: much of its input changed',
      expect.stringContaining('without PARTITION BY'),
      'full refresh: its inputs have grown, so totals may now pay',
      'incremental aggregate',
    ]);
  }));

test.each([
  'select min(x) as least, max(x) as most, max(amount) as dearest, count(*) as n from sales',
  `select min(name) filter (x > 50) as first_name, max(x) - min(x) as spread from sales join shops using (shop)`,
  'select shop, max(x) as most, min(id::varchar) as first_id from sales group by rollup (shop)',
  'select name, count(id) as n, max(x) as most from sales full join shops using (shop) group by name',
])('%s adjusts its extremes, and finds them again when they go', async (sql) => {
  expect(await strategiesOf(sql)).toEqual(['incremental aggregate']);
});

test.each([
  'select shop, id, name from sales full join shops using (shop)',
  'select id, name from sales l full join shops r on l.shop is not distinct from r.shop and x > 30',
  'select a.id, b.id as next_id from sales a full join sales b on a.x = b.id where coalesce(a.id, 0) <> 7',
  `select shop, n, name from (select shop, median(x) as n from sales group by shop) full join shops using (shop)`,
  'select a.id, b.name, c.name as other from sales a full join shops b using (shop) left join shops c on a.x = c.shop',
])('%s follows changes to either side', async (sql) => {
  expect(await strategiesOf(sql)).toEqual(['incremental by row']);
});

test.each([
  'select id, name from sales full join shops on sales.shop < shops.shop',
  'select a.id, c.name from sales a full join shops b using (shop) full join shops c on a.x = c.shop',
  'select a.id, c.name from sales a full join shops b using (shop) right join shops c on a.x = c.shop',
])('%s has rows that may meet any others', async (sql) => {
  for (const strategy of await strategiesOf(sql)) expect(strategy).toMatch(/^full refresh: (FULL|RIGHT) JOIN/);
});

test('the lines of new orders are read from the change log, unless some came before their order', () =>
  inMemory(async (lake, session) => {
    const orders = (count) => `select range as id, range % 2 as shop from range(${count})`;
    const lines = (count) => `select range as id, range // 2 as order_id from range(${count})`;
    await lake.addInput('orders', ['id'], orders(10));
    await lake.addInput('lines', ['id'], lines(20));
    const table = await lake.table(
      'select shop, count(*) as n from lines join orders on order_id = orders.id group by shop',
    );
    await table.refresh();
    const run = session.run;
    const readsHistory = async (orderCount, lineCount) => {
      await lake.set('orders', orders(orderCount));
      await lake.set('lines', lines(lineCount));
      const statements = [];
      session.run = (sql) => statements.push(sql) && run(sql);
      await table.refresh();
      session.run = run;
      expect(await table.differences()).toEqual([]);
      return statements.some((sql) => /from "(lines|orders)" r/.test(sql));
    };
    expect([await readsHistory(12, 24), await readsHistory(13, 27), await readsHistory(14, 28)]).toEqual([
      false,
      false,
      true,
    ]);
  }));

test('the whole query runs once following has twice been slower, until the inputs grow or a change is smaller', () => {
  const full = withCost(undefined, true, { ms: 200, rows: 1_000_000 });
  const once = withCost(full, false, { ms: 500, rows: 5000 });
  const twice = withCost(once, false, { ms: 600, rows: 5000 });
  expect([once, twice].map((costs) => isFullQuicker(costs, 1_000_000, 5000))).toEqual([false, true]);
  expect(isFullQuicker(twice, 2_100_000, 5000)).toBe(false);
  expect(isFullQuicker(twice, 1_000_000, 1000)).toBe(false);
  expect(isFullQuicker(withCost(twice, false, { ms: 240, rows: 5000 }), 1_000_000, 5000)).toBe(false);
  expect(isFullQuicker(withCost(twice, true, { ms: 700, rows: 1_000_000 }), 1_000_000, 5000)).toBe(false);
});
