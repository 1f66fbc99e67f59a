import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { zipOf } from '../intake/archives.js';
import { stepNamed } from '../support/project.js';
import { BASE, changes, CORRECTED, usePrices, WITHOUT_P2 } from './prices.js';

const shared = usePrices();
const SNAPSHOT = { mode: 'snapshot' };
const skus = (from, to, price = 1) =>
  `sku,team,price\n${Array.from({ length: to - from }, (_, index) => `S${from + index},t${index % 2},${price + (index % 2) * 10}\n`).join('')}`;

test('a deletion reaches sums, scores, alerts and Postgres, and unchanged rows are not touched', async () => {
  const prices = shared.pipeline('flowing', SNAPSHOT, {
    models: { team: { from: 'silver', label: 'team', features: { price: 'number' }, trees: 2 } },
    tables: {
      team_scores: { publish: true },
      totals: { key: ['team'], publish: true },
    },
    files: { 'totals.sql': 'select team, count(*) as n from silver group by team' },
    alerts: { few: { query: 'from totals where n < 100', message: '{team} is down to {n}' } },
  });
  await prices.send('1.csv', skus(0, 200));
  const versionOfS7 = () =>
    shared.stack.postgres(`select xmin::text, situation_date from flowing.silver where sku = 'S7'`);
  const before = await versionOfS7();
  const run = await prices.send('2.csv', skus(0, 199).replace('S0,t0,1', 'S0,t0,2'));
  expect(run.changes).toEqual(changes(0, 1, 198, 1));
  expect(['clean silver', 'score team'].map((name) => stepNamed(run, name).detail)).toEqual([
    '1 row added, 2 removed',
    // The changed row is scored again, and comes out the same.
    '0 rows added, 1 removed',
  ]);
  expect(await versionOfS7()).toEqual(before);
  expect(await prices.published('team, n', 'totals')).toEqual([
    ['t0', 100],
    ['t1', 99],
  ]);
  expect(await prices.published('count(*)', 'team_scores')).toEqual([[199]]);
  expect(await shared.stack.postgres(`select message from headrace.alerts where pipeline = 'flowing'`)).toEqual([
    ['t1 is down to 99'],
  ]);
  expect((await shared.stack.api(`/api/runs/${run.id}`)).body.changes).toEqual(run.changes);
});

test('a row with the text that it had is unchanged only if it is read alike, and is the last with its key', async () => {
  const prices = shared.pipeline('texts', {
    ...SNAPSHOT,
    duplicates: 'last',
    columns: { sku: 'text', team: 'text', price: 'number' },
  });
  const send = async (rows) =>
    (await prices.send('all.csv', `sku;team;price\n${rows.replaceAll(' ', '\n')}\n`)).changes;
  await send('P1;a;1.250 P2;a;20 P3;b;0.5');
  expect(await send('P1;a;1.250 P2;a;99 P2;a;20 P3;b;0.50')).toEqual(changes(0, 0, 3, 0));
  expect(await send('P1;a;1.250 P2;a;20 P2;a;99 P3;b;0.5')).toEqual(changes(0, 1, 2, 0));
  expect(await send('P1;a;1.250 P2;a;99 P3;b;1.000,5')).toEqual(changes(0, 2, 1, 0));
  expect(await prices.published()).toEqual([
    ['P1', 1250],
    ['P2', 99],
    ['P3', 1000.5],
  ]);
});

test('a snapshot that would delete over half the rows is held until --allow-deletes', async () => {
  const prices = shared.pipeline('cut', SNAPSHOT);
  await prices.send('1.csv', BASE);
  const held = await prices.send('2.csv', 'sku,team,price\nP1,a,11\n');
  expect(held).toMatchObject({
    status: 'failed',
    rows: { read: 1, accepted: 0, quarantined: 1 },
    changes: changes(0, 0, 0, 0),
  });
  expect(held.error).toMatch(/2.csv: this snapshot would delete 2 of the 3 rows.*--allow-deletes/);
  expect((await prices.send('3.csv', 'sku,team,price\n')).error).toMatch(/would delete 3 of the 3 rows/);
  expect(await prices.published('count(*)')).toEqual([[3]]);

  const allowed = await shared.project.json('run', 'cut', prices.path('2.csv'), '--allow-deletes');
  expect(allowed.changes).toEqual(changes(0, 1, 0, 2));
  expect(await prices.published()).toEqual([['P1', 11]]);
});

test('a row in quarantine does not delete its key, even if it has the wrong number of fields', async () => {
  const columns = { sku: 'text', team: 'text', price: { type: 'integer', required: true } };
  const prices = shared.pipeline('spared', { ...SNAPSHOT, columns, maxRejectedShare: 1 });
  await prices.send('1.csv', `${BASE}P4,b,40\n"P,5",b,50\n`);
  const run = await prices.send('2.csv', 'sku,team,price\nP1,a,ten\nP2,a,b,20\n"P,5",b\nP3,b,31\n');
  expect([run.rows.quarantined, run.changes, run.warnings]).toEqual([3, changes(0, 1, 0, 1), []]);
  expect(await prices.published()).toEqual([
    ['P,5', 50],
    ['P1', 10],
    ['P2', 20],
    ['P3', 31],
  ]);
  const garbled = await prices.send('3.csv', 'sku,team,price\nP1,a,10\nP2;a;20\n"P,5",b,50\nP3,b,31\n');
  expect(garbled.warnings.join()).toMatch(/deleted 1 row, and has 1 row in quarantine that no stored key/);
});

test('the parts of an export are one snapshot, which is read whole when any part changes, appears or goes', async () => {
  const prices = shared.pipeline('parts', SNAPSHOT);
  const folder = prices.path('export');
  for (const part of [0, 1, 2]) prices.write(`export/part-0000${part}.csv`, skus(part * 4, part * 4 + 4));
  expect((await prices.run([folder])).changes).toEqual(changes(12, 0, 0, 0));
  expect((await prices.run([folder])).rows.read).toBe(0);
  prices.write('export/part-00001.csv', skus(4, 8, 2));
  expect((await prices.run([folder])).changes).toEqual(changes(0, 4, 8, 0));
  rmSync(prices.path('export/part-00002.csv'));
  expect((await prices.run([folder])).changes).toEqual(changes(0, 0, 8, 4));

  prices.write('export/part-00001.csv', '');
  prices.write('export/part-00000.csv', skus(0, 7));
  expect((await prices.run([folder])).error).toMatch(/snapshot that part-00001.csv is part of is held too/);
  await prices.run();
  expect(await prices.published('count(*)')).toEqual([[8]]);
});

test('files of a folder or archive are parts if their keys differ, and successive snapshots if not', async () => {
  const prices = shared.pipeline('told', SNAPSHOT);
  prices.write('regions/north.csv', skus(0, 4));
  prices.write('regions/south.csv', skus(4, 6));
  const regions = await prices.run([prices.path('regions')]);
  expect([regions.changes, regions.warnings.join()]).toEqual([
    changes(6, 0, 0, 0),
    expect.stringMatching(/parts of one snapshot/),
  ]);
  prices.write('regions/north.csv', skus(0, 3));
  expect((await prices.run([prices.path('regions')])).changes).toEqual(changes(0, 0, 5, 1));

  expect((await prices.send('all.zip', zipOf({ 'a.csv': skus(0, 2), 'b.csv': skus(4, 8) }))).changes).toEqual(
    changes(2, 0, 4, 1),
  );
  await prices.send('days.zip', zipOf({ 'monday.csv': skus(0, 8), 'tuesday.csv': skus(0, 7) }));
  expect(await prices.published('count(*)')).toEqual([[7]]);
});

test('history can be switched on later, and is right after a backfill', async () => {
  const tables = { moves: { key: ['sku'], publish: true } };
  const prices = shared.pipeline('later');
  await prices.send('1.csv', BASE, { date: '2024-01-01' });
  await prices.send('1.csv', CORRECTED, { date: '2024-01-05' });
  const files = { 'moves.sql': 'select sku, count(*) as versions from prices_history group by sku' };
  const withHistory = shared.pipeline('later', { history: true }, { tables, files });
  const run = await withHistory.send('3.csv', 'sku,team,price\nP2,a,22\n', { date: '2024-01-03' });
  expect([run.changes, run.replacedRows, stepNamed(run, 'clean silver').detail]).toEqual([
    changes(0, 0, 0, 0),
    1,
    'unchanged',
  ]);
  expect(
    await shared.stack.lake(
      `select version_number, price, valid_from, valid_to from later.prices_history where sku = 'P2' order by 1`,
    ),
  ).toEqual([
    [1, 20, '2024-01-01', '2024-01-03'],
    [2, 22, '2024-01-03', '2024-01-05'],
    [3, 25, '2024-01-05', null],
  ]);
  expect(await withHistory.published('*', 'moves')).toEqual([
    ['P1', 1],
    ['P2', 3],
    ['P3', 1],
  ]);
});

test('a change of mode that would delete most rows changes nothing, until a full export comes with it', async () => {
  const prices = shared.pipeline('switched');
  await prices.run([prices.write('1.csv', BASE), prices.write('2.csv', 'sku,team,price\nP1,a,11\n')]);
  prices.define(SNAPSHOT);
  expect((await prices.run()).error).toMatch(/it has 1 row where it had 3.*Nothing was changed/);
  await prices.send('3.csv', WITHOUT_P2);
  expect(await prices.published()).toEqual([
    ['P1', 10],
    ['P3', 30],
  ]);
});
