import { afterAll, expect, test } from 'vitest';
import { runTests } from '../../engine/authoring/run-tests.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { materializationOf, queryOf } from '../../engine/tables/materializations/index.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project } from '../support/project.js';
import { writeShop } from '../support/shop.js';

const project = new Project();
afterAll(() => project.remove());
const compile = (edit) => compilePipeline(writeShop(project, 'shop', edit));
const tableNamed = (plan, name) => plan.tables.find((table) => table.name === name);

const MACROS = `
-- Money; in cents.
create macro euros(cents) as cents / 100;
CREATE OR REPLACE MACRO "Gross"(cents, vat := 0.2) AS euros(cents) * (1 + vat); /* ; */
create macro label(town, prefix := 'é;') as prefix || town;
create macro total(x) as sum(x);
create macro same_town(t) as (select count(*) from doubled where town = t);
create macro plus(list, n) as list_transform(list, lambda item: item + n);
create macro field(s) as s.a;
create macro half(n double) as n / 2;
create macro large(least) as table select id, town from doubled where twice >= least;
create macro first_of(name) as table from query_table(name) order by id limit 1`;

test.each([
  'select euros(twice + 1) * 2 as v from doubled',
  "select 'ü' as u, gross(euros(twice)) as a, GROSS(twice,\n vat := 0) as b from doubled",
  "select label(town) as a, label(label(town), prefix := 'x,y') as b, 'label(town)' as c from doubled",
  'select town, total(twice) as v from doubled group by all',
  'select id, same_town(d.town) as v from doubled d',
  'select plus([1, 2], id) as a, field({a: id}) as b, half(id) as c from doubled',
  'select case euros(twice) when 1 then 1 when 3 then 2 end as v from doubled',
  'select id, other.town from large(200) join large(1) other using (id)',
  "select town from first_of('doubled')",
])('%j gives what it gives with the macros in DuckDB', async (sql) => {
  const plan = await compile((definition, files) => {
    definition.tables.result = {};
    Object.assign(files, { 'macros.sql': MACROS, 'result.sql': sql });
  });
  const result = tableNamed(plan, 'result');
  expect(result.inputs).toEqual(['doubled']);
  await withMemorySession(async (session) => {
    await session.run(
      `create table doubled as from (values (1, 'Ayr', 100), (2, 'Ayr', 300), (3, 'Bath', 250)) t(id, town, twice)`,
    );
    const rows = await session.all(`from (${queryOf(result)}) order by all`);
    await session.run(MACROS);
    expect(rows).toEqual(await session.all(`from (${sql}) order by all`));
    expect(rows).not.toEqual([]);
  });
});

test("an argument keeps its meaning inside a macro's own query, where DuckDB would take it for a column of that", async () => {
  const plan = await compile((_, files) =>
    Object.assign(files, { 'macros.sql': MACROS, 'best.sql': 'select town, same_town(town) as n from doubled' }),
  );
  await withMemorySession(async (session) => {
    await session.run(`create table doubled as select unnest(['Ayr', 'Ayr', 'Bath']) as town`);
    expect(await session.all(`select distinct n from (${queryOf(tableNamed(plan, 'best'))}) order by n`)).toEqual([
      { n: 1 },
      { n: 2 },
    ]);
  });
});

test('an edit to a macro or a variable rebuilds just the tables that use it, and a macro hides nothing from the refresh', async () => {
  const withValues = (divisor, least) =>
    compile((definition, files) => {
      definition.variables = { least, towns: ["L'Aquila"] };
      definition.tables.clock = {};
      Object.assign(files, {
        'macros.sql': `create macro total(x) as sum(x / ${divisor}); create macro this_day() as current_date`,
        'totals.sql': 'select town, count(*) as orders, total(twice) as twice from doubled group by all',
        'running.sql':
          "select town, id, region from silver_orders where amount > getvariable('least') or town in getvariable('towns')",
        'clock.sql': 'select this_day() as day',
      });
    });
  const plan = await withValues(1, 5);
  const changedIn = ({ tables }) =>
    tables
      .filter(({ name, fingerprint }) => tableNamed(plan, name).fingerprint !== fingerprint)
      .map(({ name }) => name);
  expect(changedIn(await withValues(2, 5))).toEqual(['totals', 'best']);
  expect(changedIn(await withValues(1, -5))).toEqual(['running']);
  const totals = tableNamed(plan, 'totals');
  expect(await materializationOf(totals).explain(plan, totals)).toContain('incremental aggregate');
  expect(tableNamed(plan, 'clock').outsideRead).toContain('changes with time');
});

test('checks, rules of sources, features and panels take macros and variables too', async () => {
  const plan = await compile((definition, files) => {
    files['macros.sql'] = "create macro is_large(n) as n > getvariable('least')";
    definition.variables = { least: 7 };
    definition.sources.orders.checks = { large: { expect: 'is_large(amount) -- why' } };
    definition.tables.best.checks = { large: { expect: 'is_large(twice)' } };
    definition.models = {
      guess: {
        from: 'silver_orders',
        label: 'town',
        features: { large: { kind: 'category', sql: 'is_large(amount)' } },
      },
    };
    definition.dashboard = {
      panels: { large: { kind: 'table', title: 'Large', query: 'select town from totals where is_large(twice)' } },
    };
  });
  const texts = [
    plan.sources[0].checks[0].expect,
    plan.checks[0].rule.expect,
    plan.models[0].features[0].sql,
    plan.dashboard.panels[0].view.sql,
  ];
  expect(texts).toEqual(Array(4).fill(expect.stringMatching(/\(\((amount|twice)\) > \(7\)\)/)));
});

test.each([
  ['create table t (a int)', 'select 1 as town', /macros\.sql, line 1: this file holds only macros/],
  ['\ncreate macro f(a) as a +;', 'select 1 as town', /macros\.sql, line 2: syntax error/],
  ['create macro f(a) as a, (a, b) as b', 'select 1 as town', /f has two definitions/],
  ['create macro f(a, b) as a', 'select\nf(1) as town', /best\.sql, line 2: f\(a, b\) needs an argument for b/],
  ['create macro f(a) as a', 'select f(1, 2) as town', /cannot take the argument 2/],
  ['create macro f(a) as a', 'select town.f() as town from totals', /call f by its name/],
  [
    'create macro f(a) as list_transform([1], lambda town: a)',
    'select f(town) as town from totals',
    /column town needs its table's name/,
  ],
  ['create macro f(a) as a', 'select f(\n1\n) as town,\nwrong from totals', /best\.sql, line 4: .*"wrong"/],
  ['', "select getvariable('lest') as town", /no variable lest\. Did you mean least\?/],
])('with the macros %j, the query %j is refused', (macros, sql, message) =>
  expect(
    compile((definition, files) => {
      definition.variables = { least: 1 };
      Object.assign(files, { 'macros.sql': macros, 'best.sql': sql });
    }),
  ).rejects.toThrow(message),
);

test('a variable that was never declared is not null in silence', async () => {
  const plan = await compile(
    (_, files) => (files['best.sql'] = "select town from totals where twice > getvariable('least')"),
  );
  expect(tableNamed(plan, 'best').warnings).toEqual([expect.stringContaining('the variable least, which is null')]);
});

test('a query is found in any subfolder, and needs no declaration if another reads it', async () => {
  const write = (files) =>
    compilePipeline(project.writePipeline('nested', { sources: {}, tables: { top: {} } }, files));
  const { tables } = await write({
    'marts/top.sql': 'from base',
    'staging/deep/base.sql': 'select 1 as n',
    'unused.sql': 'nonsense',
  });
  expect(tables.map(({ file }) => file)).toEqual(['staging/deep/base.sql', 'marts/top.sql']);
  await expect(write({ 'other/base.sql': 'select 2 as n' })).rejects.toThrow(
    'both other/base.sql and staging/deep/base.sql',
  );
});

test('the rows of a test need no keys, and may stand for a view or for the table of another pipeline', async () => {
  const tests = {
    source: { table: 'totals', given: { orders: [{ amount: 1 }, { amount: 1 }] }, expect: [{ orders: 2, twice: 4 }] },
    table: {
      table: 'doubled',
      given: { silver_orders: [{ amount: 1 }, { amount: 2 }] },
      expect: [{ twice: 2 }, { twice: 4 }],
    },
    'null keys': {
      table: 'doubled',
      given: { silver_orders: [{ id: null, amount: 1 }] },
      expect: [{ id: null }],
    },
    view: {
      table: 'best',
      given: { ranked: [{ town: 'Ayr' }], 'places.towns': [{ town: 'Ayr', twice: 3 }] },
      expect: [{ twice: 3 }],
    },
  };
  project.writePipeline(
    'places',
    { sources: {}, tables: { towns: {} } },
    { 'towns.sql': "select 'Ayr' as town, 1 as twice" },
  );
  const results = await runTests(
    writeShop(project, 'shop', (definition, files) => {
      definition.tables.ranked = { view: true };
      files['ranked.sql'] = 'select town from totals';
      files['best.sql'] = 'select town, places.towns.twice from ranked join places.towns using (town)';
      files['tests.ts'] = `export default ${JSON.stringify(tests)}`;
    }),
  );
  expect(results.map(({ name, isPassed, error }) => [name, error ?? isPassed])).toEqual(
    Object.keys(tests).map((name) => [name, true]),
  );
});

test('pipelines that read each other in a circle are refused, and so is a table that the other lacks', async () => {
  const write = (name, sql) => project.writePipeline(name, { sources: {}, tables: { t: {} } }, { 't.sql': sql });
  write('second', 'from third.t');
  write('third', 'from first_one.t');
  await expect(compilePipeline(write('first_one', 'from second.t'))).rejects.toThrow(
    'circle: first_one -> second -> third -> first_one',
  );
  write('third', 'select 1 as n');
  await expect(compilePipeline(write('first_one', 'from second.u'))).rejects.toThrow(
    /t\.sql, line 1: second has no table u/,
  );
  await expect(compilePipeline(write('first_one', 'from secnd.t'))).rejects.toThrow('there is no pipeline secnd');
});

test.each([
  [{ view: true, publish: true }, 'a view stores no rows, so it cannot be published'],
  [{ descriptions: { twon: 'x' } }, 'there is no column twon. Did you mean town?'],
  [{ checks: { c: { notNull: ['twon'] } } }, 'there is no column twon'],
  [{ checks: { c: { notNull: ['town'], unique: ['town'] } } }, 'give exactly one of'],
  [{ checks: { c: { references: { town: 'total.town' } } } }, 'there is no table total'],
  [{ checks: { c: { references: { town: 'totals.twon' } } } }, 'twon'],
])('the table options %j are refused', (options, message) =>
  expect(compile(({ tables }) => (tables.best = options))).rejects.toThrow(message),
);
