import { expect, test } from 'vitest';
import { BASE, changes, CORRECTED, usePrices } from './prices.js';

const shared = usePrices();
const DROPPED = 'sku,team\nP1,b\nP2,b\n';
const RENAMED = 'sku,team,unit_price,colour\nP1,a,11,red\nP2,a,21,red\nP4,b,41,blue\n';

test('if asked, a file that lacks a column which earlier files filled is loaded, and says how many values became null', async () => {
  const prices = shared.pipeline('dropped', {
    columns: { sku: 'text', team: 'text', price: 'integer', note: 'text' },
    onMissingColumn: 'warn',
  });
  await prices.send('1.csv', 'sku,team,price,note\nP1,a,10,\nP2,a,,\nP3,b,30,\n');
  expect((await prices.send('2.csv', DROPPED)).warnings).toEqual([
    expect.stringMatching(
      /^2.csv: the column price is missing, though earlier files filled it.* 1 stored value became null\.$/,
    ),
  ]);
});

test.each([
  ['plain', {}],
  ['versioned', { history: true }],
])('by default such a file is held, and a renamed header is offered as an alias: %s', async (name, source) => {
  const prices = shared.pipeline(name, source);
  await prices.send('1.csv', BASE);
  const held = await prices.send('2.csv', RENAMED);
  expect(held.error).toMatch(
    /price is missing.* 2 stored values would become null.*aliases: \["unit_price"\].*\nIt is held/,
  );
  expect(held.rows).toEqual({ read: 3, accepted: 0, quarantined: 3 });
  prices.define({ columns: { sku: 'text', team: 'text', price: { type: 'integer', aliases: ['unit_price'] } } });
  await prices.send('2.csv', RENAMED);
  expect(await prices.published()).toEqual([
    ['P1', 11],
    ['P2', 21],
    ['P3', 30],
    ['P4', 41],
  ]);
});

test("editing a column's type reports the stored values that became null", async () => {
  const prices = shared.pipeline('retyped', {
    columns: { sku: 'text', team: 'integer', price: 'text' },
    onUnreadable: 'null',
  });
  await prices.run([
    prices.write('1.csv', 'sku,team,price\nP1,x,10\n'),
    prices.write('2.csv', 'sku,team,price\nP2,1,2\nP3,1,ask\nP4,1,free\n'),
  ]);
  prices.define({ columns: { sku: 'text', team: 'integer', price: 'integer' } });
  expect((await prices.run()).warnings).toEqual([
    expect.stringMatching(/2.csv, line 3: price is "ask".* 2 values of price became null/),
  ]);
});

test('rows of one file that share a key and differ are named, quarantined or refused', async () => {
  const text = `${BASE}P2,a,21\nP3,b,30\nP2,a,22\n`;
  const prices = shared.pipeline('repeats', { duplicates: 'last' });
  const last = await prices.send('1.csv', text);
  expect(last).toMatchObject({ changes: changes(3, 0, 0, 0), replacedRows: 3 });
  expect(last.warnings).toEqual([
    expect.stringMatching(/3 rows share a key with a different row: lines 3, 5, 7 \(sku P2\)\. The last/),
  ]);

  prices.define({ duplicates: 'quarantine', maxRejectedShare: 0.5 });
  expect((await prices.run()).warnings.join()).toMatch(/3 stored rows went to quarantine/);
  expect(await prices.published()).toEqual([
    ['P1', 10],
    ['P3', 30],
  ]);
  expect(await shared.stack.lake('select line, raw from repeats.quarantine order by 1')).toEqual([
    [3, 'P2,a,20'],
    [5, 'P2,a,21'],
    [7, 'P2,a,22'],
  ]);

  prices.define({ duplicates: 'fail' });
  expect((await prices.send('2.csv', `${text}P5,a,1\n`)).error).toMatch(
    /2.csv: 3 rows share a key.*Nothing of it was loaded/,
  );
});

test('two instants that differ only in their offset are two keys', async () => {
  const prices = shared.pipeline('clocks', { columns: { at: 'timestamp', kwh: 'integer' }, key: ['at'] });
  await prices.send('1.csv', 'at,kwh\n2024-10-27T02:00:00+02:00,1\n');
  await prices.send('2.csv', 'at,kwh\n2024-10-27T02:00:00+01:00,1\n');
  expect(await prices.published('count(*)')).toEqual([[2]]);
});

test('without a key, equal rows count twice, overlapping exports double nothing, and a revised one is pointed out', async () => {
  const columns = { day: 'date', item: 'text', amount: 'integer' };
  const bank = shared.pipeline(
    'bank',
    { columns, key: undefined },
    {
      models: { item: { from: 'silver', label: 'item', features: { amount: 'number' } } },
      tables: { item_scores: { publish: true } },
      files: {
        'silver.sql':
          'with spent as (select day, item, -amount as cost, situation_date from prices) select day, item, cost as amount, situation_date from spent',
      },
    },
  );
  const days = (from, to) =>
    `day,item,amount\n${Array.from({ length: to - from }, (_, index) => `2024-03-${from + index},tram,3\n`.repeat(2) + `2024-03-${from + index},bread,4\n`).join('')}`;
  await bank.send('1.csv', days(10, 25));
  const overlap = await bank.send('2.csv', days(12, 30));
  expect([overlap.changes, overlap.warnings.filter((warning) => /snapshot/.test(warning))]).toEqual([
    changes(15, 0, 39, 0),
    [],
  ]);
  expect(await bank.published('count(*), sum(amount)::int')).toEqual([[60, -200]]);
  expect(await shared.stack.postgres('select count(*) from bank.silver join bank.item_scores using (row_id)')).toEqual([
    [60],
  ]);

  const prices = shared.pipeline('revised', { key: undefined, onRevisedExport: 'warn' });
  await prices.send('1.csv', BASE);
  expect((await prices.send('2.csv', CORRECTED)).warnings.join()).toMatch(
    /2.csv looks like a full export.*mode: 'snapshot'/,
  );
  prices.define({ mode: 'snapshot' });
  await prices.run();
  expect(await prices.published()).toEqual([
    ['P1', 10],
    ['P2', 25],
    ['P3', 30],
  ]);
});

test('a row that deletes its key needs no other value', async () => {
  const columns = { sku: 'text', op: 'text', price: { type: 'integer', required: true } };
  const prices = shared.pipeline('feed', { columns, deleteWhen: "op = 'd'" });
  await prices.send('1.csv', 'sku,op,price\nP1,c,10\nP2,c,20\n');
  expect(await prices.send('2.csv', 'sku,op,price\nP2,d,\nP9,d,\n')).toMatchObject({
    rows: { quarantined: 0 },
    changes: changes(0, 0, 1, 1),
  });
  expect(await prices.published()).toEqual([['P1', 10]]);
});
