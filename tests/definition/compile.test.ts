import { afterAll, expect, test } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { stepsOf } from '../../engine/runs/plan/steps.js';
import { Project } from '../support/project.js';
import { writeShop } from '../support/shop.js';

const project = new Project();
afterAll(() => project.remove());
const compile = (edit?) => compilePipeline(writeShop(project, 'shop', edit));
const windowed = { by: ['town'], window: { column: 'town' } };
const model = { from: 'silver_orders', label: 'town', features: { amount: 'number' } };

test('a plan is plain JSON, with dependencies read from the queries and independent steps side by side', async () => {
  const plan = await compile((definition, files) => {
    definition.models = { guess: model };
    files['best.sql'] =
      'with totals as (from totals), doubled as (select 1) select town from totals, doubled where town in (select prediction from guess_scores)';
  });
  expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
  expect(Object.fromEntries(stepsOf(plan).map(({ name, after }) => [name, after]))).toEqual({
    ingest: [],
    'bronze merge': ['ingest'],
    'clean silver_orders': ['bronze merge'],
    'build running': ['clean silver_orders'],
    'build doubled': ['clean silver_orders'],
    'build totals': ['build doubled'],
    'train guess': ['clean silver_orders'],
    'score guess': ['train guess'],
    'build best': ['score guess', 'build totals'],
    check: ['build running', 'build best'],
    publish: ['check'],
  });
});

test('a recursive query depends on tables, not on itself', async () => {
  const sql =
    'with recursive up(n) as (select 1 union all select n + 1 from up where n < 3) select town || n as town from up, totals;  -- done\n';
  expect((await compile((_, files) => (files['best.sql'] = sql))).tables.at(-1).inputs).toEqual(['totals']);
});

test.each([
  [
    'an unknown column',
    'best.sql',
    '-- One row.\nselect town,\n  twise\nfrom totals',
    /best\.sql, line 3: .*"twise" not found.*twice.*\n +3 \| twise/,
  ],
  ['a syntax error', 'best.sql', 'select town\nfrom totals\nwher x y', /best\.sql, line 3: syntax error/],
  [
    'an unknown table',
    'best.sql',
    'select town\nfrom total',
    /best\.sql, line 2: there is no table total\. Did you mean totals\?/,
  ],
  ['a cycle', 'doubled.sql', 'from best', /circle: doubled -> best -> totals -> doubled/],
  ['a statement that is no query', 'best.sql', 'drop table totals', /exactly one SELECT/],
  ['a repeated column', 'best.sql', 'select town, town from totals', /column town stands twice/],
  ['a TypeScript mistake', 'pipeline.ts', 'const a = 1;\nexport default {{', /pipeline\.ts, line 2: Expected/],
  [
    'code that throws',
    'pipeline.ts',
    '// A comment.\n\nexport default missing();',
    /pipeline\.ts, line 3: missing is not defined/,
  ],
])('%s is reported with its file and line', async (_, file, text, message) => {
  await expect(compile((__, files) => (files[file] = text))).rejects.toThrow(message);
});

test.each([
  [
    'a misspelt option',
    ({ tables }) => (tables.best.pubish = true),
    /line \d+: tables\.best: there is no option pubish\. Did you mean publish\?\n.*"pubish"/,
  ],
  ['an unknown type', ({ sources }) => (sources.orders.columns.town = 'string'), /columns\.town\.type: .*"text"/],
  ['an unknown key', ({ sources }) => (sources.orders.key = ['idd']), /no column idd\. Did you mean id\?/],
  ['a table without its file', ({ tables }) => (tables.extra = {}), /no file extra\.sql/],
  [
    'a declared increment without a key',
    ({ tables }) => (tables.doubled = { incremental: windowed }),
    /incremental needs a key/,
  ],
  [
    'incremental with sumsOver',
    ({ tables }) => (tables.totals.incremental = { sumsOver: 'doubled', count: 'orders' }),
    /line \d+: tables\.totals\.incremental: sumsOver is no longer an option\. Remove incremental and keep key.*GROUP BY/,
  ],
  [
    'incremental without a window',
    ({ tables }) => (tables.doubled.incremental = { by: ['id'] }),
    /line \d+: tables\.doubled\.incremental: by is no longer an option without window\. Remove incremental and keep key/,
  ],
  ['a key for appended rows', ({ sources }) => (sources.orders.mode = 'append'), /sources\.orders\..*append/],
  ['groups by an unknown column', ({ sources }) => (sources.orders.replaceBy = ['towns']), /no column towns/],
  [
    'a deletion rule that is no condition',
    ({ sources }) => (sources.orders.deleteWhen = 'town'),
    /must be a condition/,
  ],
  [
    'a scope outside the key',
    ({ tables }) => (tables.doubled.incremental = windowed),
    /town is not part of the table's key/,
  ],
  [
    'a check that is no condition',
    ({ tables }) => (tables.best.checks = { odd: { expect: 'twice' } }),
    /must be a condition/,
  ],
  [
    'a feature that looks at other rows',
    (definition) =>
      (definition.models = { guess: { ...model, features: { n: { kind: 'number', sql: 'count(*) over ()' } } } }),
    /window/,
  ],
])('%s is refused before any data is touched', async (_, edit, message) => {
  await expect(compile(edit)).rejects.toThrow(message);
});

test.each([
  ['select id, region, situation_date from orders', 'silver', ['id', 'region']],
  ['select id, region, situation_date from orders where amount > 0', 'derived', ['id', 'region']],
  ['select id as number, region as area from orders', 'derived', ['number', 'area']],
  ['select town, count(*) as n from orders group by all', 'derived', ['town']],
  ['select *, unnest([1, 2]) as n from orders', 'derived', []],
  ['select town from orders', 'derived', []],
])('%s reads the source as a table of the kind %s, with the key %j', async (sql, kind, key) => {
  const { tables } = await compile((definition, files) => {
    definition.tables.direct = { publish: true };
    files['direct.sql'] = sql;
  });
  expect(tables.at(-1)).toMatchObject({
    name: 'direct',
    kind,
    key,
    inputs: kind === 'silver' ? [] : ['orders_current'],
  });
});
