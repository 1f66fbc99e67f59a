import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startApi } from '../connectors/api.js';
import { mirrorOn } from '../connectors/databases.js';
import { Project } from '../support/project.js';

const project = new Project();
const api = await startApi();
let stack;

beforeAll(async () => {
  stack = await project.up();
});
afterAll(() => project.remove());

const IDS = { columns: { id: 'integer' }, key: ['id'] };
const served = (path, rest = {}) => ({ ...IDS, http: { url: api.origin + path, retries: 0 }, ...rest });
const answering =
  (...ids) =>
  () => ({ body: ids.map((id) => ({ id })) });
const failing = () => ({ status: 503 });
const staleIn = async (pipeline) =>
  (await stack.api(`/api/pipelines/${pipeline}`)).body.problems.filter(({ kind }) => kind === 'stale source');
const alertsOf = (pipeline) =>
  stack.postgres(`select kind, name from headrace.alerts where pipeline = '${pipeline}' order by id`);

test('an optional API that fails keeps its rows, is stale until it is read, and alerts once', async () => {
  Object.assign(api.routes, { '/orders': answering(1), '/ads': answering(7) });
  const shop = mirrorOn(stack, 'shop', {
    orders: served('/orders'),
    ads: served('/ads', { optional: true, mode: 'snapshot' }),
  });
  await shop.run();
  Object.assign(api.routes, { '/orders': answering(1, 2), '/ads': failing });
  await shop.run();
  const run = await shop.run();
  expect([run.status, run.warnings]).toEqual([
    'completed',
    [expect.stringMatching(/optional source failed.* ads, page 1: the server answered 503/)],
  ]);
  expect([await shop.rows('orders', 'id'), await shop.rows('ads', 'id')]).toEqual([[[1], [2]], [[7]]]);
  expect(await staleIn('shop')).toMatchObject([{ name: 'ads', runId: run.id }]);
  expect(await alertsOf('shop')).toEqual([['stale source', 'ads']]);

  // Neither a run that does not read it, nor one that does not publish, makes it fresh.
  await shop.run({ read: { source: 'orders' } });
  expect((await shop.run({ read: { source: 'ads' } })).status).toBe('failed');
  Object.assign(api.routes, { '/orders': failing, '/ads': answering(7, 8) });
  expect((await shop.run()).status).toBe('failed');
  expect(await staleIn('shop')).toHaveLength(1);

  api.routes['/orders'] = answering(1, 2);
  await shop.run();
  expect([await staleIn('shop'), await shop.rows('ads', 'id')]).toEqual([[], [[7], [8]]]);
});

test('a source that is read by date stays stale until the date that failed is backfilled', async () => {
  api.routes['/day'] = ({ query: { on } }) => (on === '2024-01-01' ? failing() : answering(2)());
  const daily = mirrorOn(stack, 'daily', { days: served('/day?on={date}', { optional: true }) });
  for (const date of ['2024-01-01', '2024-01-02']) expect((await daily.run({ date })).status).toBe('completed');
  expect(await staleIn('daily')).toMatchObject([{ name: 'days', message: expect.stringContaining('for 2024-01-01') }]);
  api.routes['/day'] = answering(1);
  await daily.run({ date: '2024-01-01', inputs: [], isBackfill: true });
  expect([await staleIn('daily'), await daily.rows('days', 'id')]).toEqual([[], [[1], [2]]]);
});

test('optional files may be missing, unreachable or held, but a file that a run is handed may not', async () => {
  const folder = join(project.folder, 'rates');
  api.routes['/hits.csv'] = () => ({ status: 503, headers: { 'retry-after': '0' } });
  const mixed = mirrorOn(stack, 'mixed', {
    orders: served('/orders'),
    rates: { columns: { code: 'text', rate: 'number' }, key: ['code'], files: [folder], optional: true },
    hits: { columns: { hits: 'integer' }, files: [`${api.origin}/hits.csv`], optional: true },
  });
  const { status, warnings } = await mixed.run();
  expect([status, warnings]).toEqual([
    'completed',
    [
      expect.stringContaining(`There is no file or folder at ${folder}.`),
      expect.stringContaining('hits.csv: the server answered 503'),
    ],
  ]);
  expect(await mixed.rows('orders', 'id')).toEqual([[1], [2]]);

  api.routes['/hits.csv'] = () => ({ body: 'hits\n5\n' });
  project.write('rates/1.csv', 'code,rate\nEUR,1.1\n');
  await mixed.run();
  expect(await staleIn('mixed')).toEqual([]);

  const broken = project.write('rates/2.csv', 'code,rate\nEUR,one\nGBP,two\nJPY,three\n');
  expect((await mixed.run()).status).toBe('completed');
  expect([await staleIn('mixed'), await mixed.rows('rates', 'rate')]).toMatchObject([[{ name: 'rates' }], [[1.1]]]);
  expect((await mixed.run({ inputs: [broken] })).status).toBe('failed');
});
