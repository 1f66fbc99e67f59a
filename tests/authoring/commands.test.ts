import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';
import { oddFile } from './odd-file.js';

const project = new Project();
let stack;
beforeAll(async () => {
  stack = await project.up();
  await stack.run(writeShop(project, 'shop'), [ordersFile(project, '1,N,Ayr,5', '2,N,Ayr,7', '3,,=Bath(),5')]);
});
afterAll(() => project.remove());

test('what init writes for odd headers and no unique column runs with no edit', async () => {
  const file = project.write('odd.csv', oddFile());
  expect((await project.headrace('init', 'odd', '--from', file, '--predict', 'from')).stdout).toContain('Key: none');
  const run = await stack.run(join(project.folder, 'pipelines/odd'), [file]);
  expect([run.error, run.rows]).toEqual([undefined, { read: 61, accepted: 61, quarantined: 0 }]);
  expect(await stack.postgres('select count(prediction)::int, sum(a_b_c_1) from odd.from_predictions')).toEqual([
    [61, 300.5],
  ]);
});

test('a profile has exact figures', async () => {
  const [{ table, rows, columns }] = await project.json('profile', 'shop');
  expect([table, rows]).toEqual(['silver_orders', 3]);
  expect(columns[1]).toMatchObject({ name: 'region', nulls: 1, distinct: 1 });
  expect(columns[3]).toMatchObject({
    name: 'amount',
    min: 5,
    max: 7,
    commonest: [
      { value: 5, count: 2 },
      { value: 7, count: 1 },
    ],
  });
});

test('plan names just what an edit rebuilds, and the run rebuilds just that', async () => {
  writeShop(project, 'shop', (_, files) => (files['doubled.sql'] = `-- Only a comment.\n${files['doubled.sql']}`));
  expect((await project.json('plan', 'shop'))[0].changes).toEqual({ tables: [], models: [], postgres: [] });

  const folder = writeShop(project, 'shop', (_, files) => {
    files['totals.sql'] = files['totals.sql'].replace(
      'sum(twice) as twice',
      'sum(twice)::double as twice, count(region) as placed',
    );
  });
  expect((await project.json('plan', 'shop'))[0].changes).toEqual({
    tables: [
      { name: 'totals', action: 'rebuild', reason: 'its definition changed' },
      { name: 'best', action: 'rebuild', reason: 'it reads totals' },
    ],
    models: [],
    postgres: [
      { table: 'totals', changes: ['change twice from bigint to double precision', 'add placed (bigint)'] },
      { table: 'best', changes: ['change twice from bigint to double precision'] },
    ],
  });
  const { steps } = await stack.run(folder);
  const built = steps.filter(({ name, detail }) => /^(build|clean)/.test(name) && detail !== 'up to date');
  expect(built.map(({ name }) => name)).toEqual(['build totals', 'build best']);
});

test('an export leaves out the rows of a run that failed its checks', async () => {
  const folder = writeShop(
    project,
    'shop',
    ({ tables }) => (tables.silver_orders.checks = { small: { expect: 'amount < 100' } }),
  );
  expect((await stack.run(folder, [ordersFile(project, '4,N,Cork,900')])).status).toBe('failed');
  expect((await project.headrace('export', 'shop', 'silver_orders', '--out', 'orders-out.csv')).code).toBe(0);
  expect(readFileSync(join(project.folder, 'orders-out.csv'), 'utf8').trim().split('\n')).toEqual([
    'id,region,town,amount,situation_date',
    '1,N,Ayr,5,2024-01-01',
    '2,N,Ayr,7,2024-01-01',
    "3,,'=Bath(),5,2024-01-01",
  ]);
});
