import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { streamTotalsOf, topicPosition } from '../../engine/connectors/kafka/position.js';
import { withStreamPositions } from '../../engine/lake/store/upgrade-lake.js';
import { Project, stepNamed, until } from '../support/project.js';
import { ordersFile } from '../support/shop.js';
import { runSqlite } from '../support/sqlite.js';

// Each folder has a pipeline, and a home with two runs on generated rows as that format's release left it.
const formats = readdirSync(import.meta.dirname).filter((name) => name.startsWith('format-'));

/** A .gz is a backup. A .br is the home folder itself, less its logs, stopped in the middle of its second run. */
async function unpack(project) {
  const [backup, folder] = ['home.tar.gz', 'home.tar.br'].map((name) => join(project.folder, name));
  if (existsSync(folder))
    return execFileSync('tar', ['-xf', '-'], {
      cwd: project.folder,
      input: brotliDecompressSync(readFileSync(folder)),
    });
  const archive = project.write('home.tar', gunzipSync(readFileSync(backup)));
  expect(await project.headrace('restore', archive)).toMatchObject({ code: 0 });
}

async function open(fixture) {
  const project = new Project();
  onTestFinished(() => project.remove());
  cpSync(join(import.meta.dirname, fixture), project.folder, { recursive: true });
  await unpack(project);
  return { project, stack: await project.up() };
}

/** Runs the definition that the old release stored, as a schedule does. */
async function runStored(stack, pipeline, request) {
  const [[plan]] = await stack.postgres(`select plan from headrace.plans where pipeline = '${pipeline}' limit 1`);
  return stack.finished(await stack.startPlan(plan, request));
}

test.each(formats)('a home of %s opens whole, and its pipeline goes on without a rebuild', async (format) => {
  const { project, stack } = await open(format);
  const earlier = await Promise.all((await stack.api('/api/runs')).body.map(({ id }) => stack.finished(id)));
  const wasOpen = existsSync(join(project.folder, 'home.tar.br'));
  const ending = wasOpen ? { status: 'failed', error: expect.stringContaining('upgraded') } : { status: 'completed' };
  expect(earlier).toMatchObject([
    { ...ending, rows: { accepted: 1 } },
    { status: 'completed', rows: { accepted: 200 } },
  ]);
  const live = 'select town, orders::int, twice::int from shop.totals order by 1';
  expect(await stack.live(live)).toEqual(await stack.postgres(live));
  expect(await stack.live('select count(*) from shop.silver_orders', earlier[1])).toEqual([[200]]);
  expect(await stack.postgres(`select publication ->> 'ledgerPosition' from headrace.publications`)).toEqual([
    [wasOpen ? '1' : '2'],
  ]);
  for (const route of ['tables', 'dashboard', 'models', 'models/place/inputs', 'tables/totals/profile'])
    expect(await stack.api(`/api/pipelines/shop/${route}`), route).toMatchObject({ status: 200 });
  expect(await stack.postgres(`select report -> 'leaks' from headrace.model_versions`)).toMatchObject([
    [[{ feature: expect.any(String) }]],
  ]);
  if (wasOpen) {
    await until('its workflow to end', async () => (await stack.orchestrator.statusOf(earlier[0].id)) === 'FAILED');
    expect(await runStored(stack, 'shop', { inputs: [] })).toMatchObject({ status: 'completed' });
  }
  expect(await stack.lake('select line, raw from shop.quarantine')).toEqual([[202, 'bad,n,town0,1']]);
  const files = [ordersFile(project, '1,n,town1,5'), ordersFile(project, '900,n,town1,2')];
  const run = await runStored(stack, 'shop', { inputs: files });
  expect(run.error).toBeUndefined();
  expect([run.rows.read, stepNamed(run, 'clean silver_orders').detail]).toEqual([1, '1 row added, 0 removed']);
  expect(await stack.lake('select prediction, model_version from shop.place_scores where id = 900')).toEqual([
    ['town1', 1],
  ]);
  expect(await stack.postgres('select * from shop.totals order by 1')).toEqual([
    ['town0', 100, 200],
    ['town1', 101, 410],
  ]);
  const totals = await stack.postgres('select * from shop.totals order by 1');
  expect(await stack.run(join(project.folder, 'pipelines/shop'))).toMatchObject({ status: 'completed' });
  expect(await stack.postgres('select * from shop.totals order by 1')).toEqual(totals);
});

test('a stream of format 2 goes on from its offsets, unless format 3 has read further', () => {
  const last = { 0: { offset: 6, timestamp: '1700000000000' } };
  const ledger = withStreamPositions({
    stream: { messages: 9, offsets: { 'c/old': { 0: 7 }, 'c/both': { 0: 2 } }, landmarks: { 'c/old': last } },
    positions: { 'c/both': { offsets: { 0: 5 }, lastRecords: {} } },
  });
  expect(topicPosition(ledger, 'c/old')).toEqual({ offsets: { 0: 7 }, lastRecords: last });
  expect(topicPosition(ledger, 'c/both').offsets).toEqual({ 0: 5 });
  expect(streamTotalsOf(ledger)).toEqual({ messages: 9 });
});

// Format 3 loaded seven generated trips from a Windows-1252 file, and altered values of the first four.
test('a schedule keeps the old defaults until the definition is run, and diff shows what that changes', async () => {
  const { project, stack } = await open('lenient-defaults');
  const trips = (ids) =>
    stack.postgres(
      `select id, country, fare::text, leaves::text, born::text from trips.silver_trips where id in (${ids}) order by id`,
    );
  const first = [1, null, '5.00', '2026-03-01 22:00:00', '2055-01-13'];
  const rows = [
    '8,Curaçao,1,2026-03-01T10:00Z,1/13/80',
    '9,NA,free,2026-03-01T10:00+01:00,1/13/60',
    '10,DE,1,2026-03-01T10:00Z,1/13/80',
    '10,DE,2 EUR,2026-03-01 11:00,45292',
  ];
  const body = Buffer.from(`id,country,fare,leaves,born\n${rows.join('\n')}`, 'latin1');
  await stack.api('/api/pipelines/trips/files?name=next.csv', { method: 'POST', body });
  const triggered = await stack.api('/api/pipelines/trips/schedules/yearly/trigger', { method: 'POST' });
  expect(await stack.finished(triggered.body.id)).toMatchObject({ status: 'completed', rows: { quarantined: 0 } });
  expect(await trips([1, 8, 9, 10])).toEqual([
    first,
    [8, 'Curaçao', '1.00', '2026-03-01 10:00:00', '1980-01-13'],
    [9, null, null, '2026-03-01 10:00:00', '2060-01-13'],
    [10, 'DE', '2.00', '2026-03-01 11:00:00', '2024-01-01'],
  ]);
  await runStored(stack, 'trips', { withdraw: [2] });

  const { stdout } = await project.headrace('diff', 'trips');
  expect(stdout).toContain('country: null → NA');
  expect(stdout).toContain('3 stored rows went to quarantine');
  expect(await trips([1])).toEqual([first]);
  await stack.run(join(project.folder, 'pipelines/trips'));
  expect(await trips([1, 2, 3, 4])).toEqual([[1, 'NA', '5.00', '2026-03-02 03:00:00', '1955-01-13']]);
});

test("the changelog's lines keep every stored value as it was", async () => {
  const { project, stack } = await open('lenient-defaults');
  const columns = {
    id: 'integer',
    country: { type: 'text', missing: ['NA', 'N/A', '#N/A', 'NULL', 'null', 'NaN', 'nan'] },
    fare: { type: 'decimal', unit: 'any' },
    leaves: { type: 'timestamp', offset: 'drop' },
    born: { type: 'date', epoch: 'auto', twoDigitYearsFrom: 1969 },
  };
  const trips = { columns, key: ['id'], onUnreadable: 'null', duplicates: 'last' };
  const published = () => stack.postgres('select t::text from trips.silver_trips t order by id');
  const before = await published();
  const folder = project.writePipeline('trips', { sources: { trips }, tables: { silver_trips: { publish: true } } });
  expect(await stack.run(folder)).toMatchObject({ status: 'completed' });
  expect([before.length, await published()]).toEqual([7, before]);
});

// Its first run loaded the generated orders 1 to 40. Before its second, 1 was paid, and 2 and 3 were deleted.
test('a database source that was stored with a version log goes on without it, and its deleted rows stay deleted', async () => {
  const { project, stack } = await open('database-source');
  const file = join(project.folder, 'shop.db');
  project.write('.env', `SHOP_URL=sqlite://${file}`);
  await runSqlite(
    file,
    `create table orders (id integer primary key, status text, updated_at text);
     with recursive n(id) as (values (5) union all select id + 1 from n where id < 40)
     insert into orders select id, 'new', '2024-01-01 10:00:00' from n;
     insert into orders values (1, 'paid', '2024-01-02 10:00:00'), (3, 'back', '2024-01-03 10:00:00')`,
  );
  const run = (request) => runStored(stack, 'shop', { inputs: undefined, date: '2024-01-03', ...request });
  const firstOrders = 'select id, status, situation_date::text from shop.silver_orders where id <= 5 order by id';
  const expected = [
    [1, 'paid', '2024-01-02'],
    [3, 'back', '2024-01-03'],
    [5, 'new', '2024-01-01'],
  ];

  const next = await run({});
  expect(next.changes).toEqual({ inserted: 1, updated: 0, unchanged: 0, deleted: 1 });
  expect(stepNamed(next, 'clean silver_orders').detail).toBe('1 row added, 1 removed');
  expect(await stack.postgres(firstOrders)).toEqual(expected);
  expect(await run({ rebuild: true })).toMatchObject({ status: 'completed' });
  expect(await stack.lake(firstOrders)).toEqual(expected);
  expect(await stack.postgres('select count(*) from shop.silver_orders')).toEqual([[38]]);
});
