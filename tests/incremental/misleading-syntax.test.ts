// Queries that look like simpler ones. Whatever strategy each gets, its table must equal a fresh run.
import { expect, test } from 'vitest';
import { parseTree } from '../../engine/platform/duckdb/syntax-tree.js';
import { unknownSyntax } from '../../engine/sql/known-syntax.js';
import { inMemory } from './memory-lake.js';

/** Refreshes `sql` on each of `days`, which give the rows of its inputs, and returns its last rows and strategy. */
const followed = (sql, columns, ...days) =>
  inMemory(async (lake, session) => {
    const rowsOf = (name, rows) => `from (values ${rows}) t(${columns[name]})`;
    for (const [name, rows] of Object.entries(days[0]))
      await lake.addInput(name, columns[name].startsWith('id') ? ['id'] : [], rowsOf(name, rows));
    const table = await lake.table(sql);
    let strategy = await table.refresh();
    for (const day of days.slice(1)) {
      for (const [name, rows] of Object.entries(day)) await lake.set(name, rowsOf(name, rows));
      strategy = await table.refresh();
      expect(await table.differences(), strategy).toEqual([]);
    }
    for (const key of table.analysis.root?.keys ?? []) {
      const repeated = `select 1 from ${table.name} group by (${key.map((at) => `"${table.columns[at].name}"`)}) having count(*) > 1`;
      expect(await session.all(repeated), `it is not unique on ${key}`).toEqual([]);
    }
    return { rows: (await table.rows()).map(Object.values), strategy };
  });

test.each(['asof join quotes using (sym, t)', 'asof left join quotes using (sym, t)'])(
  'a later quote reaches the trade of an %s',
  async (join) => {
    const { rows } = await followed(
      `select trades.id, trades.t, price from trades ${join}`,
      { trades: 'id, sym, t', quotes: 'sym, t, price' },
      { trades: `(1, 'a', 10)`, quotes: `('a', 1, 100)` },
      { quotes: `('a', 1, 100), ('a', 5, 200)` },
    );
    expect(rows).toEqual([[1, 10, 200]]);
  },
);

test.each([
  ['changed', `(1, 'a', 0::double), (2, 'a', 10.1), (3, 'a', -10.1)`],
  ['deleted', `(2, 'a', 10.1::double), (3, 'a', -10.1)`],
])('a floating-point total that cancels once a row is %s leaves no dust', async (_, pay) => {
  const result = await followed(
    'select who, sum(x) from pay group by who having sum(x) <> 0',
    { pay: 'id, who, x' },
    { pay: `(1, 'a', 0.7::double), (2, 'a', 10.1), (3, 'a', -10.1)` },
    { pay },
  );
  expect(result).toEqual({ rows: [], strategy: 'incremental aggregate' });
});

const NUMBERS = [{ a: '(1, 1, 1), (2, 1, 2), (3, 2, 2), (5, 2, null)' }, { a: '(1, 1, 1), (2, 1, 3), (4, 1, 2)' }];

test.each([
  ['select (select sum(a.id)) from a', /aggregates the rows of the query around it/],
  ['select 1 in (select max(a.id) from range(2)) from a', /aggregates the rows of the query around it/],
  ['select (select (select count(a.n))) from a', /aggregates the rows of the query around it/],
  ['select (select 1) c, count(*) from a where id = 5 group by all', /GROUP BY ALL cannot be told/],
  ['select list_transform([1], x -> x + 1) c, count(*) from a where id = 5 group by all', /GROUP BY ALL cannot/],
  ['select 1 c from a group by all', /GROUP BY ALL cannot be told/],
  ['select g, count(*) from a group by all having n > 0', /GROUP BY ALL cannot be told/],
  ['select g, count(*) from a group by all having g > 0 and count(*) > 0', /^incremental aggregate/],
  ['select count(*) from a where id = 5 group by all', /^incremental aggregate/],
  ['select (select n > 1) from a', /^incremental by row/],
  ['select max(n), count(*) from a group by 0.1', /^incremental/],
  ['select id, count(*) over (partition by #2) from a', /by its position/],
  ['select id from a order by unnest([1, 2])', /^incremental/],
  ['select id, rank(order by n) over (partition by g order by id) from a', /ORDER BY among its arguments/],
  [`select id, count(*) over (partition by columns('g')) from a`, /columns\(...\) outside/],
  ['select * exclude (l.n) from a l left join (select distinct g as n from a) r using (n)', /^incremental/],
  ['select id, n, i from a, unnest([n, g]) with ordinality u(v, i)', /^incremental/],
  ['select id, (with c as (select a.g as z) select sum(z) from range(2) a(g), c) from a', /a CTE reads a column/],
  [
    'select g, n, (select count(*) from a b where b.n is not distinct from a.n) from a group by g, rollup (n)',
    /^incremental aggregate|^full/,
  ],
  [`select id, current_setting('threads') from a`, /current_setting\(\) reads outside/],
  ['select id, max(n) over (partition by g order by id rows 1 preceding exclude current row) from a', /^incremental/],
  ['select id, lag(n ignore nulls) over (partition by g order by id desc nulls first) from a', /^incremental/],
  ['from a unpivot include nulls (v for name in (g, n))', /^incremental/],
  ['select (select sum(b.n / 10) from a b where b.g = a.g) from a', /may add floating-point numbers/],
  ['select (select sum(b.n) from a b where b.g = a.g) from a', /^incremental/],
])('%s equals a fresh run', async (sql, strategy) => {
  expect((await followed(sql, { a: 'id, g, n' }, ...NUMBERS)).strategy).toMatch(strategy);
});

const SPANS = [
  { s: '(1, interval 1 day), (2, interval 1 day), (3, interval 2 days)' },
  { s: '(1, interval 24 hours), (2, interval 24 hours), (3, interval 2 days)' },
];

test('equal intervals are one partition, however they are spelt', async () => {
  const { rows } = await followed(
    'select i::varchar, count(*) over (partition by i) from s',
    { s: 'id, i' },
    { s: '(1, interval 1 day)' },
    { s: '(1, interval 1 day), (2, interval 24 hours)' },
  );
  expect(rows).toEqual([
    ['1 day', 2],
    ['24:00:00', 2],
  ]);
});

test.each([
  'select i from s',
  'select i, count(*) from s group by i',
  'select i::varchar from (select distinct i from s)',
  'select i::varchar from (select i from s union select i from s)',
  'select longest::varchar from (select id // 3, max(i) as longest from s group by all)',
])('%s follows one day to 24 hours', async (sql) => {
  expect(JSON.stringify((await followed(sql, { s: 'id, i' }, ...SPANS)).rows)).not.toMatch(/1 day|P1D/);
});

test('of two equal intervals, the one that went is taken away', async () => {
  for (const left of ['interval 1 day', 'interval 24 hours']) {
    const days = [{ s: '(interval 1 day), (interval 24 hours)' }, { s: `(${left})` }];
    expect((await followed('from s', { s: 'i' }, ...days)).strategy).toBe('incremental by row');
  }
});

test.each([
  ['select round(x)::varchar, count(*) from p group by round(x)', /0\.0 or -0\.0/],
  ['select 1 / cell, n from (select round(x) as cell, count(*) as n from p group by all)', /0\.0 or -0\.0/],
  ['select round(x)::varchar, count(*) over (partition by round(x)) from p', /^incremental/],
  ['select cell / 2 + 1, n from (select round(x) as cell, count(*) as n from p group by all)', /^incremental aggr/],
])('%s follows -0.0 to 0.0', async (sql, strategy) => {
  const days = ['(1, -0.1::double)', '(1, -0.1::double), (2, -0.2)', '(1, 0.1::double)'].map((p) => ({ p }));
  expect((await followed(sql, { p: 'id, x' }, ...days)).strategy).toMatch(strategy);
});

test('groups whose values DuckDB hashes alike stay apart', async () => {
  const days = [
    `(1, 0::decimal(38, 2), 'a'), (2, -0.01, 'b'), (3, -0.01, 'c')`,
    `(1, 0::decimal(38, 2), 'z'), (2, -0.01, 'b'), (3, -0.01, 'c')`,
  ];
  const sql =
    'select distinct sum(n) over (partition by x + 0)::varchar || min(t) over (partition by x + 0) from (select *, 1 as n from b)';
  expect((await followed(sql, { b: 'id, x, t' }, ...days.map((b) => ({ b })))).rows).toEqual([['1z'], ['2b']]);
});

test('a node, field or flag that the analysis does not know is named', () =>
  inMemory(async (_, session) => {
    const tree = await parseTree(session, 'select sum(x) from a join b on true');
    expect(unknownSyntax(tree)).toBeUndefined();
    const joined = (changes) => unknownSyntax({ ...tree, from_table: { ...tree.from_table, ...changes } });
    expect([{ type: 'MATCH' }, { nearest: true }, { join_type: 'MARK' }].map(joined)).toEqual([
      'its syntax is not analysed (MATCH)',
      'its syntax is not analysed (JOIN with nearest)',
      'its syntax is not analysed (JOIN with join_type MARK)',
    ]);
  }));
