import { expect, test } from 'vitest';
import { isAggregate, isRandom, isUnnest, outsideRead } from '../../engine/platform/duckdb/functions.js';
import { findAll, parseTree } from '../../engine/platform/duckdb/syntax-tree.js';
import { isRowByRow } from '../../engine/sql/row-by-row.js';
import { groupColumns } from '../../engine/sql/touched-totals.js';
import { inMemory } from './memory-lake.js';

test.each([['1e18'], [`'nan'`], [`'inf'`], ['1.7e308']])('a sum is exact again once %s has gone from it', (value) =>
  inMemory(async (lake) => {
    const base = `select range as id, range % 2 as team, (range + 0.25)::double as amount from range(6)`;
    await lake.addInput('sales', ['id'], base);
    const table = await lake.table('select team, sum(amount) as total, avg(amount) as mean from sales group by team');
    await table.refresh();
    await lake.set(
      'sales',
      `${base} union all select 10, 0, ${value}::double union all select 12, 0, ${value}::double`,
    );
    expect(await table.refresh()).toBe('incremental aggregate');
    await lake.set('sales', base);
    expect(await table.refresh()).toBe('incremental aggregate');
    expect((await table.rows())[0]).toEqual({ team: 0, total: 6.75, mean: 2.25 });
  }),
);

test('a small table, or one mostly touched, is refreshed in full', () =>
  inMemory(async (lake) => {
    await lake.addInput('sales', ['id'], 'select range as id, 0 as amount from range(100)');
    const [small, large] = [
      await lake.table('from sales', { smallRows: 101 }),
      await lake.table('from sales', { smallRows: 100 }),
    ];
    await large.refresh();
    await lake.set('sales', 'select range as id, (range < 3)::integer as amount from range(100)');
    expect([await small.refresh(), await large.refresh()]).toEqual([
      'full refresh: its inputs are small',
      'incremental by id',
    ]);
    await lake.set('sales', 'select range as id, 2 as amount from range(100)');
    expect(await large.refresh()).toBe('full refresh: much of its input changed');
  }));

test('totals are kept where a changed row would have many read again, and once the input has grown enough', () =>
  inMemory(async (lake) => {
    const sales = (rows) => `select range as id, range % 4 as shop, range % 100 as item from range(${rows})`;
    await lake.addInput('sales', ['id'], sales(150));
    const queries = [
      'select shop, item, count(*) as n from sales group by all',
      'select shop, max(n) as most from (select shop, item, count(*) as n from sales group by all) group by shop',
    ];
    const tables = [];
    for (const sql of queries) tables.push(await lake.table(sql, { smallRows: 1 }));
    const strategiesAt = async (rows) => {
      await lake.set('sales', sales(rows));
      const strategies = [];
      for (const table of tables) {
        strategies.push((await table.refresh()).replace(/:.*/, ''));
        expect(await table.differences()).toEqual([]);
      }
      return strategies;
    };
    await strategiesAt(150);
    expect(await strategiesAt(160)).toEqual(['incremental by shop, item', 'incremental by shop']);
    for (const rows of [220, 290]) await strategiesAt(rows);
    expect(await strategiesAt(310)).toEqual(['full refresh', 'full refresh']);
    expect(await strategiesAt(320)).toEqual(['incremental by shop, item', 'incremental aggregate']);
  }));

const sales = (where) =>
  `select range as id, nullif(range % 3, 0) as shop, nullif(range % 5, 0) as item, range / 4 as amount from range(60) where ${where}`;
const SALES_DAYS = ['id <> 7', 'id % 15 <> 1', 'id < 35', 'false', 'id % 2 = 0', 'true'];
const CUBE = 'select shop, item, sum(amount) as total from sales group by cube (shop, item) having count(*) > 2';

test.each([
  [CUBE, ['shop', 'item']],
  [`select total * 2 as twice, item, shop as store from (${CUBE}) where total > 30`, ['store', 'item']],
  [`select shop, item, sum(total) as total from (${CUBE}) group by all`, ['shop', 'item']],
  [`select shop, item, max(total) over (partition by shop, item) as top from (${CUBE})`, ['shop', 'item']],
  [`select shop, item, max(total) over (partition by shop) as top from (${CUBE})`, undefined],
  [`select shop, item, max(total) as top from (${CUBE}) group by rollup (shop, item)`, undefined],
  [`select shop, item % 2 as item, total from (${CUBE})`, undefined],
  [`select shop, item, total from (${CUBE}) order by all limit 5`, undefined],
  [`select shop, item, total from (${CUBE}) right join range(4) on shop = range`, undefined],
])('%s follows groups that come, go or fail HAVING, and replaces rows by %j', (sql, columns) =>
  inMemory(async (lake) => {
    await lake.addInput('sales', ['id'], sales('true'));
    const table = await lake.table(sql);
    expect(groupColumns(table.analysis.root, table, table.analysis.totals[0])).toEqual(columns);
    await table.refresh();
    for (const where of SALES_DAYS) {
      await lake.set('sales', sales(where));
      expect([await table.refresh(), await table.differences()], where).toEqual(['incremental aggregate', []]);
    }
  }),
);

test('the totals of a CTE that is read several times are kept once', () =>
  inMemory(async (lake) => {
    await lake.addInput('sales', ['id'], sales('true'));
    const table = await lake.table(`
      with cells as (select shop, item, count(*) as n, sum(id) as ids from (from sales where id > 1) group by all)
      select 'shop' as kind, shop as value, max(n) as top from cells group by all
      union all select 'item', item, max(ids) from cells group by all
      union all select 'all', shop, count(*) from (from sales where id > 2) group by all`);
    expect(table.analysis.totals.map(({ copies }) => copies.length)).toEqual([1, 0]);
    await table.refresh();
    for (const where of SALES_DAYS) {
      await lake.set('sales', sales(where));
      expect([await table.refresh(), await table.differences()], where).toEqual(['incremental aggregate', []]);
    }
  }));

test("every aggregate of DuckDB's is known, and every function that does not repeat its value", () =>
  inMemory(async (_, session) => {
    const namesWhere = async (condition) =>
      (
        await session.all(`select distinct function_name as name from duckdb_functions() where ${condition} order by 1`)
      ).map(({ name }) => name);
    const call = (name) => ({ class: 'FUNCTION', function_name: name });
    const windowsOnly =
      /^(cume_dist|dense_rank|fill|first_value|lag|last_value|lead|nth_value|ntile|percent_rank|rank|rank_dense|row_number)$/;
    const aggregates = await namesWhere(`function_type = 'aggregate'`);
    expect(aggregates.length).toBeGreaterThan(50);
    expect(aggregates.filter((name) => !isAggregate(call(name)) && !windowsOnly.test(name))).toEqual([]);
    const unstable = await namesWhere(`function_type = 'scalar' and stability <> 'CONSISTENT'`);
    const isClassed = (name) => [isAggregate, isUnnest, isRandom, outsideRead].some((test) => test(call(name)));
    const repeatsItsValue = /^(error|setseed|sleep_ms|user|write_log)$/;
    expect(unstable.filter((name) => !isClassed(name) && !repeatsItsValue.test(name))).toEqual([]);

    // A macro hides what it calls from the analysis.
    const macros = await session.all(
      `select function_name as name, macro_definition as body from duckdb_functions() where function_type = 'macro'`,
    );
    expect(macros.length).toBeGreaterThan(50);
    const hiding = [];
    for (const { name, body } of macros.filter((macro) => !isClassed(macro.name))) {
      const tree = await parseTree(session, `select ${body}`);
      const hidden = findAll(tree, (node) => node.class === 'WINDOW' || isClassed(node.function_name));
      if (hidden.length > 0 || outsideRead(tree)) hiding.push(name);
    }
    expect(hiding.filter((name) => !repeatsItsValue.test(name))).toEqual([]);
  }));

test.each([
  ['from src', true],
  ['with a as (select *, x + 1 as y from src s left join codes using (x)) select id, y from a order by y', true],
  ['select id, (select max(x) from codes) as top from src', true],
  ['select * replace (x + 1 as x) from src', true],
  ['select * replace (id + 1 as id) from src', false],
  ['select x as id from src', false],
  ['select * exclude (id) from src', false],
  ['select c.id from src left join codes c using (x)', false],
  ['from src where x > 0', false],
  ['from src join codes using (x)', false],
  ['select id, sum(x) over () from src', false],
  ['select id, x / (select max(x) from src) from src', false],
  ['with top as (select max(x) as x from src) from src left join top using (x)', false],
  ['select id, unnest([1, 2]) from src', false],
  ['select distinct id from src', false],
  ['from src union all from src', false],
])('%s is taken row by row: %s', (sql, expected) =>
  inMemory(async (_, session) => expect(isRowByRow(await parseTree(session, sql), 'src', ['id'])).toBe(expected)),
);
