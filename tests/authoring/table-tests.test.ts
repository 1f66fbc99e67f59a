import { existsSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { runTests } from '../../engine/authoring/run-tests.js';
import { Project } from '../support/project.js';
import { writeShop } from '../support/shop.js';

const project = new Project();
afterAll(() => project.remove());

const orders = [
  { id: 1, town: 'Ayr', amount: 1 },
  { id: 1, town: 'Ayr', amount: 5 },
  { id: 2, town: 'Bath', amount: 3 },
];
const shopWith = (tests, edit?) =>
  writeShop(project, 'shop', (definition, files) => {
    files['tests.ts'] = `export default ${JSON.stringify(tests, null, 2)};`;
    edit?.(definition, files);
  });

test('a failed test shows the rows that differ, a broken pipeline stops no other, and nothing is started', async () => {
  shopWith({
    right: { table: 'totals', given: { orders }, expect: [{ twice: 6 }, { twice: 10 }] },
    wrong: {
      table: 'totals',
      given: { orders },
      expect: [
        { town: 'Ayr', twice: 10.4 },
        { town: 'Bath', twice: 6 },
        { town: 'Cork', twice: 1 },
      ],
    },
  });
  writeShop(project, 'broken', (_, files) => (files['best.sql'] = 'select town\nfrom total'));

  const { code, stdout } = await project.headrace('test');
  expect(code).toBe(1);
  expect(stdout).toMatch(/best\.sql, line 2: there is no table total\. Did you mean totals\?/);
  expect(stdout).toMatch(/✓ right\n {2}✗ wrong\n.*tests\.ts, line \d+: totals has other rows/);
  expect(stdout).toMatch(/expected +"Ayr" +10\.4\n +got +"Ayr" +10 +differs in twice\n +missing +"Cork" +1\n/);

  const plan = await project.headrace('plan');
  expect([plan.code, plan.stderr]).toEqual([1, expect.stringContaining('2 | from total')]);
  expect(plan.stdout).toMatch(/totals +derived +yes +doubled +town\n[^]* totals +incremental aggregate/);
  expect(existsSync(project.home)).toBe(false);
});

test('a mistake in a test fails that test, and says where', async () => {
  const base = { table: 'totals', given: { orders }, expect: [] };
  const results = await runTests(
    shopWith(
      {
        table: { ...base, table: 'total' },
        column: { ...base, given: { orders: [{ amont: 1 }] } },
        value: { ...base, given: { orders: [{ amount: 'many' }] } },
        unread: { ...base, given: { running: [] } },
        key: { ...base, table: 'best' },
        extra: base,
      },
      (_, files) => (files['best.sql'] = "select 'Ayr' as town from totals"),
    ),
  );
  expect(results.filter(({ isPassed }) => isPassed)).toEqual([]);
  expect(results.map(({ error, differences }) => error ?? differences.length)).toEqual([
    expect.stringMatching(/tests\.ts, line \d+: there is no table total\. Did you mean totals\?/),
    expect.stringMatching(/Did you mean amount\?\n.*"amont": 1/),
    expect.stringContaining('many'),
    expect.stringContaining('nothing in this test reads running'),
    expect.stringContaining('best.sql gives more than one row for the key {"town":"Ayr"}'),
    2,
  ]);
});

test('rows that name no key are different rows, unless their keys are written as null', async () => {
  const given = { orders: [{ amount: 1 }, { amount: 2 }] };
  const results = await runTests(
    shopWith({
      apart: { table: 'silver_orders', given, expect: [{ amount: 1 }, { amount: 2 }] },
      merged: { table: 'silver_orders', given, expect: [{ amount: 2 }] },
      nulls: {
        table: 'silver_orders',
        given: { orders: given.orders.map((row) => ({ id: null, ...row })) },
        expect: [{ amount: 2 }],
      },
    }),
  );
  expect(results.map(({ isPassed }) => isPassed)).toEqual([true, false, true]);
});

test('numbers agree to six places, or in every digit where a double cannot hold them', async () => {
  const cases = [
    ['1 / 3', 0.333333, true],
    ['1 / 3', 0.3333, false],
    ['0.3', 0.1 + 0.2, true],
    ['2', 1.5, false],
    ['9007199254740993', '9007199254740993', true],
    ['9007199254740993', 9007199254740992, false],
    ['1.000000000000000001::decimal(38,20)', '1.000000000000000001', true],
    ['1.000000000000000001::decimal(38,20)', '1.000000000000000002', false],
    ['null::integer', 'none', false],
    ['null::integer', null, true],
    ['0.1::float', 0.1, true],
    [`'nan'::double`, 'NaN', true],
  ];
  const tests = cases.map(([, value], at) => [
    `case ${at}`,
    { table: 'numbers', given: {}, expect: [{ [`n${at}`]: value }] },
  ]);
  const results = await runTests(
    shopWith(Object.fromEntries(tests), ({ tables }, files) => {
      tables.numbers = {};
      files['numbers.sql'] = `select ${cases.map(([sql], at) => `${sql} as n${at}`).join(', ')}`;
    }),
  );
  expect(results.map(({ isPassed, error }) => error ?? isPassed)).toEqual(cases.map((each) => each[2]));
  expect(results[5].differences).toMatchObject([{ actual: { n5: '9007199254740993' }, columns: ['n5'] }]);
});

test('rows are matched though a rounding error changes their order', async () => {
  const rows = [
    { x: 0.3, y: 1 },
    { x: 0.3, y: 2 },
  ];
  const results = await runTests(
    shopWith({ noisy: { table: 'points', given: {}, expect: rows } }, ({ tables }, files) => {
      tables.points = {};
      files['points.sql'] = 'from (values (0.1::double + 0.2::double, 1), (0.3::double, 2)) as points(x, y)';
    }),
  );
  expect(results).toMatchObject([{ isPassed: true, differences: [] }]);
});
