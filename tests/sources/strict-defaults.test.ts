import { expect, test } from 'vitest';
import { BASE, usePrices } from './prices.js';

const shared = usePrices();
let count = 0;

/** A keyed source with one more column, `v`. `send` takes its cells, for the keys 1, 2 and so on unless told. */
function oneColumn(v, source = {}) {
  const name = `values_${++count}`;
  const prices = shared.pipeline(name, { columns: { id: 'integer', v }, key: ['id'], ...source });
  let files = 0;
  return {
    ...prices,
    send: (cells, first = 1) =>
      prices.send(`${++files}.csv`, `id,v\n${cells.map((cell, at) => `${first + at},${cell}\n`).join('')}`),
    redefine: (column) => prices.define({ columns: { id: 'integer', v: column } }),
    values: async () => (await prices.published('id, v::text')).map(([, value]) => value),
    batches: async () => (await shared.stack.lake(`select batch from ${name}.batches`)).flat(),
    reasons: async () => (await shared.stack.lake(`select reason from ${name}.quarantine order by batch, line`)).flat(),
  };
}

test('a flight between two offsets lasts as long as it did', async () => {
  const flights = shared.pipeline('flights', { columns: { sku: 'text', leaves: 'timestamp', lands: 'timestamp' } });
  await flights.send('1.csv', 'sku,leaves,lands\nF1,2026-03-01T22:00-05:00,2026-03-02T10:00+01:00\n');
  expect(await flights.published('(lands - leaves)::text')).toEqual([['06:00:00']]);
});

test.each([
  ['text', ['NA', 'null', 'nan', ''], ['NA', 'null', 'nan', null]],
  ['date', ['1/13/55', '1/13/49', '2024-06-01Z'], ['1955-01-13', '2049-01-13', '2024-06-01']],
  [{ type: 'date', epoch: 'days' }, ['19723', '3'], ['2024-01-01', '1970-01-04']],
  [{ type: 'timestamp', epoch: 'ms' }, ['946684800000', '1500'], ['2000-01-01 00:00:00', '1970-01-01 00:00:01.5']],
])('%j publishes %j as what was meant', async (column, cells, expected) => {
  const table = oneColumn(column);
  expect(await table.send(cells)).toMatchObject({ status: 'completed', warnings: [] });
  expect(await table.values()).toEqual(expected);
});

test.each([
  ['decimal', '5.00', '5 k', /"5 k", not a number/],
  ['decimal', '5.00', '0.0049', /"0.0049", which has more than 2 places. Raise the scale of v/],
  [{ type: 'integer', range: [0, 9] }, '5', '10', /"10", outside the range 0 to 9/],
  ['date', '2024-01-01', '19723', /"19723", not a date. If it is a count, give v an epoch/],
  ['timestamp', '2024-01-01 00:00:00', '946684800000', /give v an epoch/],
])('in %j, %s stays when %s follows, and that row is in quarantine', async (column, good, bad, reason) => {
  const table = oneColumn(column);
  const others = Array(4).fill(good);
  await table.send([good]);
  expect(await table.send([bad, ...others])).toMatchObject({ status: 'completed', rows: { quarantined: 1 } });
  expect([await table.values(), await table.reasons()]).toEqual([[good, ...others], [expect.stringMatching(reason)]]);
});

test("onUnreadable: 'null' keeps such rows, and brings them back from quarantine", async () => {
  const table = oneColumn('decimal', { maxRejectedShare: 1 });
  await table.send(['5 k', '0.0049', '1']);
  table.define({ onUnreadable: 'null' });
  await table.run();
  expect([await table.values(), await table.reasons()]).toEqual([[null, '0.00', '1.00'], []]);
});

const MIXES = [
  ['decimal', '$5', '€7', /v is in USD \(1.csv, line 2\), but also in EUR \(\d.csv, line \d\).*unit: 'EUR'/],
  ['number', '12.5%', '12.5', /v is a percentage \(1.csv, line 2\), but also no percentage \(\d.csv, line \d\).*'%'/],
  ['timestamp', '2024-01-01 10:00', '2024-01-01 10:00+01:00', /without an offset \(1.csv, line 2\).*'assume-utc'/],
];

test.each(MIXES)('%s: %s beside %s holds the file, in one file or in the next', async (type, usual, other, message) => {
  const [together, apart] = [oneColumn(type), oneColumn(type)];
  expect((await together.send([usual, other])).error).toMatch(message);
  await apart.send([usual]);
  expect((await apart.send([other], 2)).error).toMatch(message);
  expect((await apart.send([usual], 3)).status).toBe('completed');
  expect(await apart.values()).toHaveLength(2);
});

test('three currencies are each named with their line, and a unit takes one of them', async () => {
  const table = oneColumn('decimal', { maxRejectedShare: 1 });
  const cells = ['$5', '500 JPY', '€7'];
  expect((await table.send(cells)).error).toMatch(
    /USD \(1.csv, line 2\).*JPY \(1.csv, line 3\).*EUR \(1.csv, line 4\)/,
  );
  table.redefine({ type: 'decimal', unit: 'EUR' });
  await table.send(cells);
  expect(await table.values()).toEqual(['7.00']);
});

test.each([
  [{ type: 'number', unit: '%' }, ['12.5%', '12.5'], ['0.125', '0.125']],
  [{ type: 'number', unit: 'any' }, ['12.5%', '0.125'], ['0.125', '0.125']],
  [
    { type: 'timestamp', offset: 'assume-utc' },
    ['2024-01-01 10:00', '2024-01-01 11:00+01:00'],
    ['2024-01-01 10:00:00', '2024-01-01 10:00:00'],
  ],
])('%j settles %j', async (column, cells, expected) => {
  const table = oneColumn(column);
  await table.send(cells);
  expect(await table.values()).toEqual(expected);
});

test('a currency is forgotten with its withdrawn file, and stored rows are judged again when a unit goes', async () => {
  const table = oneColumn('decimal', { maxRejectedShare: 1 });
  await table.send(['$5']);
  await table.run([], { withdraw: await table.batches() });
  expect((await table.send(['€7'])).status).toBe('completed');

  table.redefine({ type: 'decimal', unit: 'any' });
  await table.send(['$1'], 2);
  table.redefine('decimal');
  await table.run();
  expect([await table.values(), await table.reasons()]).toEqual([['7.00'], [expect.stringMatching(/in USD.*in EUR/)]]);
});

test('a file that calls a filled column by another name is held, and the amounts stay', async () => {
  const orders = shared.pipeline('renamed', { columns: { sku: 'text', amount: 'decimal' } });
  await orders.send('1.csv', 'sku,amount\nP1,5.00\n');
  expect((await orders.send('2.csv', 'sku,amount_eur\nP1,6.00\n')).error).toMatch(
    /aliases: \["amount_eur"\].*\n.*held/,
  );
  expect(await orders.published('amount::text')).toEqual([['5.00']]);
});

test("new rows may lack a model's label, but no feature, and may not empty a stored label", async () => {
  const models = { team: { from: 'silver', label: 'team', features: { price: 'number' } } };
  const prices = shared.pipeline('labels', {}, { models });
  const rows = Array.from({ length: 120 }, (_, at) => `P${at},${at < 60 ? 'a' : 'b'},${at}\n`);
  await prices.send('1.csv', `sku,team,price\n${rows.join('')}`);
  expect((await prices.send('2.csv', 'sku,price\nN1,3\n')).status).toBe('completed');
  expect((await prices.send('3.csv', 'sku,team\nN2,a\n')).error).toMatch(/price is missing/);
  expect((await prices.send('4.csv', 'sku,price\nP1,3\n')).error).toMatch(/team is missing/);
});

test('rows of one file that share a key and differ are all in quarantine, and equal ones are one row', async () => {
  const prices = shared.pipeline('twice');
  await prices.send('1.csv', BASE);
  const run = await prices.send('2.csv', 'sku,team,price\nP1,a,11\nP1,a,12\nP4,a,40\nP4,a,40\n');
  expect(run).toMatchObject({ status: 'completed', rows: { quarantined: 2 } });
  expect(await prices.published('price')).toEqual([[10], [20], [30], [40]]);
});

const ledger = (days, amountOf = (day) => day) =>
  `day,item,amount\n${days.map((day) => `2024-03-${day},item ${day % 3},${amountOf(day)}\n`).join('')}`;
const daysFrom = (first) => Array.from({ length: 12 }, (_, at) => first + at);
const KEYLESS = { columns: { day: 'date', item: 'text', amount: 'integer' }, key: undefined };

test('without a key, an export with three rows revised is held, and names key and snapshot', async () => {
  const bank = shared.pipeline('revised', KEYLESS);
  await bank.send('1.csv', ledger(daysFrom(10)));
  const revised = ledger(daysFrom(10), (day) => (day % 4 === 0 ? 100 : day));
  expect((await bank.send('2.csv', revised)).error).toMatch(/It is held.*a key, or mode: 'snapshot'/);
  expect(await bank.published('count(*), max(amount)')).toEqual([[12, 21]]);
  bank.define({ mode: 'snapshot' });
  await bank.send('2.csv', revised);
  expect(await bank.published('count(*), max(amount)')).toEqual([[12, 100]]);
});

test('a moving window of days is no revision, even with the newest row first', async () => {
  const bank = shared.pipeline('moving', KEYLESS);
  for (const first of [10, 13, 16])
    expect((await bank.send(`${first}.csv`, ledger(daysFrom(first).reverse()))).status).toBe('completed');
  expect(await bank.published('count(*)')).toEqual([[18]]);
});
