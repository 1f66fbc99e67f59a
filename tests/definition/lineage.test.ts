import { afterAll, expect, test } from 'vitest';
import { affectedByEdit } from '../../engine/tables/lineage/affected.js';
import { columnLineage } from '../../engine/tables/lineage/column-lineage.js';
import { traceLineage } from '../../engine/tables/lineage/plan-lineage.js';
import { compilePipeline, loadPlan } from '../../engine/tables/load-plan.js';
import { Project } from '../support/project.js';
import { writeShop } from '../support/shop.js';

const project = new Project();
afterAll(() => project.remove());

const QUERIES = {
  'with x as (select a + b as s, * from t) select s, c from x': { s: 'ab', c: 'c' },
  'select * exclude (a) replace (a + 1 as b) rename (c as z) from t': { k: 'k', b: 'a', z: 'c' },
  'select t.* exclude (b, c), u.d as e from t join u using (k)': { k: 'k', a: 'a', e: 'd' },
  'select k from t full join u using (k)': { k: 'kK' },
  'select k from t right join u using (k)': { k: 'K' },
  'from t semi join u on a = d': { k: 'k', a: 'a', b: 'b', c: 'c' },
  'select a + 1 as x, x * b as y from t': { x: 'a', y: 'ab' },
  'select a as x from t union all select d from u': { x: 'ad' },
  'select a, b from t union all by name select d as b, k from u': { a: 'a', b: 'bd', k: 'K' },
  'select a from t except select d from u': { a: 'a' },
  'select b, count(*) as n, sum(a) filter (c > 0) as s from t where k > 0 group by 1': { b: 'b', n: '*', s: 'ac' },
  'with x as (select a from t) select count(1) as n, count(a) as m from x': { n: '*', m: 'a' },
  'select a / count(*) over () as share, (select count(*) from u) as n from t': { share: '*a', n: '*' },
  'select sum(a) over (partition by b order by c) as s from t': { s: 'abc' },
  'select (select max(d) + a from u where u.k = t.k) as m from t': { m: 'ad' },
  'select p, q from (select a, b from t) s(p, q)': { p: 'a', q: 'b' },
  'with t as (select b as a from t) select a from t': { a: 'b' },
  "select max(columns('^[ab]$')) from t": { a: 'a', b: 'b' },
  'select list_transform([b], lambda a: a + c) as l from t': { l: 'bc' },
  'select s.f as x from (select {f: a} as s from t)': { x: 'a' },
  'select n from t, range(a) r(n)': { n: 'a' },
  'select x from t, lateral (select b + 1 as x)': { x: 'b' },
  'unpivot (select k, a, b from t) on a, b into name n value v': { k: 'k', n: 'ab', v: 'ab' },
  'pivot t on b in (1) using sum(a) group by k': { k: 'k', 1: 'ab' },
  'with recursive r(x, y, z) as (select a, b, c from t union all select y, z, 0 from r where false) select x from r': {
    x: 'abc',
  },
  'select twice(c) as x from t': { x: 'c' },
};

test('each column of a query is traced to just the columns that its values are made from', async () => {
  const files = Object.fromEntries(Object.keys(QUERIES).map((sql, at) => [`q${at}.sql`, sql]));
  const folder = project.writePipeline(
    'traced',
    { sources: {}, tables: Object.fromEntries(Object.keys(files).map((file) => [file.replace('.sql', ''), {}])) },
    {
      ...files,
      't.sql': 'select 1 as k, 1 as a, 1 as b, 1 as c',
      'u.sql': 'select 1 as k, 1 as d',
      'macros.sql': 'create macro twice(a) as 2 * a',
    },
  );
  const { tables } = await traceLineage(await compilePipeline(folder));
  // One letter for each column, with K for that of u.
  const letters = (from) =>
    from
      .map((id) => (id === 'u.k' ? 'K' : id.slice(2)))
      .sort((a, b) => a.localeCompare(b))
      .join('');
  const found = Object.keys(QUERIES).map((sql, at) => [
    sql,
    Object.fromEntries(tables.get(`q${at}`).columns.map(({ name, from }) => [name, letters(from)])),
  ]);
  expect(Object.fromEntries(found)).toEqual(QUERIES);
});

const compile = (edit?) =>
  compilePipeline(
    writeShop(project, 'shop', (definition, files) => {
      definition.sources.orders.descriptions = { town: 'Where it went.', amount: 'In cents.' };
      definition.tables.direct = { view: true };
      files['direct.sql'] = 'select max(amount) as most from orders';
      definition.models = {
        guess: { from: 'silver_orders', label: 'town', features: { large: { kind: 'category', sql: 'amount > 5' } } },
      };
      definition.dashboard = {
        panels: {
          sales: { kind: 'figure', title: 'Sales', query: 'select sum(twice) as twice from totals' },
          orders: { kind: 'figure', title: 'Orders', query: 'select sum(orders) as orders from totals' },
        },
      };
      edit?.(definition, files);
    }),
  );

test('lineage goes from a source through views and models to panels, and tells values from filters', async () => {
  const plan = await compile();
  const lineage = await traceLineage(plan);
  expect(columnLineage(plan, lineage, 'best.twice')).toMatchObject({
    upstream: ['totals.twice', 'doubled.twice', 'silver_orders.amount', 'orders.amount'],
    downstream: [],
  });
  expect(columnLineage(plan, lineage, 'direct.most').upstream).toEqual(['orders.amount']);
  const { downstream, decidesRowsOf } = columnLineage(plan, lineage, 'orders.amount');
  expect(downstream).toEqual(
    expect.arrayContaining(['direct.most', 'guess_scores.prediction', 'running.so_far', 'panel:sales']),
  );
  expect(downstream.filter((id) => /town|orders$|guess_scores\.id/.test(id))).toEqual([]);
  expect(decidesRowsOf).toEqual(['doubled', 'best']);
  expect(columnLineage(plan, lineage, 'totals.orders').upstream).toEqual(['doubled.*', 'silver_orders.*', 'orders.*']);
  expect(() => columnLineage(plan, lineage, 'best.twise')).toThrow('best has no column twise. Did you mean twice?');
});

test('a column that is selected unchanged inherits its description', async () => {
  const { tables } = await compile(({ tables }) => (tables.doubled.descriptions = { town: 'Its town.' }));
  const descriptions = Object.fromEntries(tables.map((table) => [table.name, table.descriptions]));
  expect(descriptions).toMatchObject({
    running: { town: 'Where it went.' },
    doubled: { town: 'Its town.' },
    totals: undefined,
  });
});

test('an edit affects only the columns and panels that are made from it, unless it decides rows', async () => {
  const before = await compile();
  const after = async (from, to) =>
    affectedByEdit(
      before,
      await compile((_, files) => (files['doubled.sql'] = files['doubled.sql'].replace(from, to))),
    );
  expect(await after('amount * 2', 'amount * 3')).toEqual({
    tables: [
      { name: 'doubled', hasOtherRows: false, columns: ['twice'] },
      { name: 'totals', hasOtherRows: false, columns: ['twice'] },
      { name: 'best', hasOtherRows: true, columns: ['twice'] },
    ],
    panels: ['sales'],
  });
  expect((await after('amount > 0', 'amount > 1')).panels).toEqual(['sales', 'orders']);
  expect(await after('select', 'select 1 as one,')).toEqual({ tables: [], panels: [] });
});

test('a mart of a shipped pipeline leads back to the one column of its source', async () => {
  const plan = await loadPlan('accidents');
  const lineage = await traceLineage(plan);
  const { upstream } = columnLineage(plan, lineage, 'dm_weather_accidents.avg_temperature_c');
  expect(upstream.filter((id) => id.startsWith('accidents.'))).toEqual(['accidents.temperature_f']);
});
