import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const orders = (...rows) => ordersFile(project, ...rows);
const good = (count, first = 100) => Array.from({ length: count }, (_, index) => `${first + index},n,a,1`);
const ledger = (pipeline) =>
  stack.lake(`select state, rows_read, rows_accepted, rows_quarantined from ${pipeline}.batches order by position`);

test('rejected rows are in quarantine with file, line, reason and raw text, and can be fixed and sent again', async () => {
  const folder = writeShop(project, 'fixed', (definition) => {
    definition.sources.orders.checks = { modest: { expect: 'amount < 1000', message: 'The amount is too large' } };
  });
  const file = project.write(
    'day.csv',
    ['id,region,town,amount', '1,n,a,ten', '', '2,n,a', '3,n,a,5000', ...good(12)].join('\n'),
  );
  expect((await stack.run(folder, [file])).rows).toEqual({ read: 15, accepted: 12, quarantined: 3 });
  expect(await project.json('quarantine', 'fixed')).toEqual([
    { file: 'day.csv', line: 2, reason: expect.stringContaining('"ten"'), raw: '1,n,a,ten' },
    { file: 'day.csv', line: 4, reason: expect.stringMatching(/3 fields/), raw: '2,n,a' },
    { file: 'day.csv', line: 5, reason: expect.stringContaining('too large'), raw: '3,n,a,5000' },
  ]);
  expect((await project.headrace('quarantine', 'fixed')).stdout).toMatch(
    /has 3 rows in quarantine[^]*1 row: .*\n {2}day\.csv, line \d/,
  );

  await project.headrace('quarantine', 'fixed', '--export', 'to-fix');
  const [exported] = readdirSync(join(project.folder, 'to-fix'));
  const text = readFileSync(join(project.folder, 'to-fix', exported), 'utf8');
  const fixed = project.write(
    `to-fix/${exported}`,
    text.replace('ten', '10').replace('2,n,a', '2,n,a,2').replace('5000', '50'),
  );
  expect((await stack.run(folder, [fixed])).rows).toEqual({ read: 3, accepted: 3, quarantined: 0 });
  expect(await stack.postgres('select count(*) from fixed.silver_orders')).toEqual([[15]]);
});

test('a file with too many bad rows is held whole, blocks nothing, and can be sent again with other settings', async () => {
  const folder = writeShop(project, 'holding');
  const file = orders('1,n,a,x', '2,n,a,y', '3,n,a,3', '4,n,a,4');
  const held = await stack.run(folder, [file]);
  expect(held).toMatchObject({
    status: 'failed',
    rows: { read: 4, accepted: 0, quarantined: 4 },
    error: expect.stringContaining('--max-rejected'),
  });
  expect((await project.json('quarantine', 'holding')).map(({ raw }) => raw)).toEqual([
    '1,n,a,x',
    '2,n,a,y',
    '3,n,a,3',
    '4,n,a,4',
  ]);

  await stack.run(folder, [orders('9,n,a,9')]);
  expect(await stack.postgres('select id from holding.silver_orders')).toEqual([[9]]);

  expect((await project.json('run', 'holding', file, '--max-rejected', '60%')).rows).toEqual({
    read: 4,
    accepted: 2,
    quarantined: 2,
  });
  expect(await stack.postgres('select id from holding.silver_orders order by 1')).toEqual([[3], [4], [9]]);
  expect(await ledger('holding')).toEqual([
    ['withdrawn', 4, 0, 4],
    ['active', 1, 1, 0],
    ['active', 4, 2, 2],
  ]);
  expect(await project.json('quarantine', 'holding')).toHaveLength(2);
});

test('a failed check publishes nothing until its batch is withdrawn, which brings back the rows it replaced', async () => {
  const folder = writeShop(project, 'checked', ({ tables }) => {
    tables.silver_orders.checks = {
      modest: { expect: 'amount < 100' },
      placed: { expect: 'town is not null', otherwise: 'warn' },
    };
  });
  const warned = await stack.run(folder, [orders('1,n,,1')]);
  expect([warned.status, ...warned.warnings]).toEqual([
    'completed',
    expect.stringMatching(/placed on silver_orders found 1 row/),
  ]);

  const wrong = orders('1,n,a,500');
  expect((await stack.run(folder, [wrong])).error).toMatch(
    /modest on silver_orders found 1 row.*"id":1[^]*headrace withdraw checked/,
  );
  expect((await stack.run(folder, [orders('2,n,a,2')])).status).toBe('failed');
  expect(await stack.postgres('select id, amount from checked.silver_orders')).toEqual([[1, 1]]);

  const [, { batch }] = await project.json('batches', 'checked');
  expect((await project.json('withdraw', 'checked', String(batch))).status).toBe('completed');
  expect(await stack.postgres('select id, amount from checked.silver_orders order by 1')).toEqual([
    [1, 1],
    [2, 2],
  ]);
  expect((await stack.run(folder, [wrong])).rows.read).toBe(1);
  expect(await project.headrace('withdraw', 'checked', '999')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no batch 999'),
  });
});

test('an edit to a source judges its stored rows again, and every row stays accounted for', async () => {
  const write = (amount, checks = {}) =>
    writeShop(project, 'judged', ({ sources }) =>
      Object.assign(sources.orders, { checks, columns: { ...sources.orders.columns, amount } }),
    );
  await stack.run(write({ type: 'integer', required: true }), [orders('1,n,a,1.5', '2,n,a,70', '3,n', ...good(9))]);
  const number = { type: 'number', required: true };

  const edited = await stack.run(write(number, { modest: { expect: 'amount < 50' } }));
  expect(edited.warnings).toEqual([
    expect.stringMatching(/1 stored row went to quarantine and 1 left it. .*line 3: breaks the check modest/),
  ]);
  expect((await project.json('quarantine', 'judged')).map(({ raw }) => raw)).toEqual(['2,n,a,70', '3,n']);
  expect(await stack.postgres('select id, amount from judged.silver_orders where id < 100')).toEqual([[1, 1.5]]);
  expect(await ledger('judged')).toEqual([['active', 12, 10, 2]]);

  expect((await stack.run(write(number, { none: { expect: 'amount < 0' } }))).error).toMatch(
    /10 of its 12 stored rows would go to quarantine/,
  );
  expect(await ledger('judged')).toEqual([['active', 12, 10, 2]]);
});

test("a source's configured file is read for the run's date", async () => {
  const folder = writeShop(project, 'dated', ({ sources }, files) => {
    sources.orders.files = ['drops/{date}.csv'];
    files['drops/2024-02-03.csv'] = 'id,region,town,amount\n1,n,a,1\n';
  });
  await stack.run(folder, undefined, { inputs: undefined, date: '2024-02-03' });
  expect(await stack.postgres('select id, situation_date from dated.silver_orders')).toEqual([[1, '2024-02-03']]);
});
