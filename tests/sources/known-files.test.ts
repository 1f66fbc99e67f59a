import { expect, test } from 'vitest';
import { BASE, changes, CORRECTED, usePrices } from './prices.js';

const shared = usePrices();
const p2 = async (prices) => (await prices.published())[1][1];

test('a path whose content went A, B, A gives A, and so does one name in changing folders', async () => {
  const prices = shared.pipeline('came_back');
  await prices.send('prices.csv', BASE);
  await prices.send('prices.csv', CORRECTED);
  expect((await prices.send('prices.csv', BASE)).changes).toEqual(changes(0, 1, 2, 0));
  expect(await p2(prices)).toBe(20);
  await prices.send('thursday/prices.csv', CORRECTED);
  expect(await p2(prices)).toBe(25);
});

test('a folder that is listed again adds nothing, and says when its rows have been replaced', async () => {
  const prices = shared.pipeline('nightly');
  prices.write('in/1/prices.csv', BASE);
  prices.write('in/2/prices.csv', BASE);
  prices.write('in/3/prices.csv', CORRECTED);
  expect(await prices.run([prices.path('in')])).toMatchObject({ changes: changes(3, 0, 0, 0), replacedRows: 3 });
  const again = await prices.run([prices.path('in')]);
  expect([again.rows.read, await p2(prices)]).toEqual([0, 25]);
  expect(again.warnings.join()).toMatch(/Already ingested.*have been replaced since.*--again/);
});

test('a copy of an upsert file adds nothing until --again, which is named only if its rows were replaced', async () => {
  const prices = shared.pipeline('copied');
  await prices.run([prices.write('base.csv', BASE), prices.write('more.csv', 'sku,team,price\nP4,b,40\nP1,a,10\n')]);
  expect((await prices.send('copy.csv', BASE)).warnings).toEqual([
    'Already ingested, so nothing was added from: copy.csv.',
  ]);
  await prices.send('corrected.csv', CORRECTED);
  expect((await prices.send('copy.csv', BASE)).warnings.join()).toMatch(/Rows of copy.csv have been replaced.*--again/);
  expect(await p2(prices)).toBe(25);

  const { stdout } = await shared.project.headrace('run', 'copied', prices.path('copy.csv'), '--again');
  expect(stdout).toMatch(/Changes +0 inserted, 1 updated, 2 unchanged, 0 deleted\n/);
  expect(await p2(prices)).toBe(20);
  expect((await shared.project.json('batches', 'copied')).at(-1)).toMatchObject({
    connector: 'file',
    origin: prices.path('copy.csv'),
  });
});

test('a snapshot equal to an older one counts under a new name, but not when its folder is listed again', async () => {
  const prices = shared.pipeline('exports', { mode: 'snapshot' });
  for (const [day, text] of [BASE, CORRECTED, BASE].entries()) {
    prices.write(`in/2024-03-0${day + 1}.csv`, text);
    expect((await prices.run([prices.path('in')])).rows.read).toBe(3);
  }
  expect([(await prices.run([prices.path('in')])).rows.read, await p2(prices)]).toEqual([0, 20]);
});

test('appended content is never taken twice unasked', async () => {
  const prices = shared.pipeline('appended', { key: undefined, mode: 'append' });
  await prices.send('sales.csv', BASE);
  expect((await prices.send('sales.csv', CORRECTED)).warnings.join()).toMatch(/looks like a full export.*'snapshot'/);
  expect((await prices.send('sales.csv', BASE)).warnings.join()).toMatch(/Already ingested.*--again/);
  expect(await prices.published('count(*)')).toEqual([[6]]);
});
