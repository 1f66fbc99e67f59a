import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { currentFiles } from '../../engine/lake/store/catalog.js';
import { contentsOf } from '../support/contents.js';
import { Project, stepNamed, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

const project = new Project();
const runs = [];
let stack, folder;

const withModel = (definition) =>
  (definition.models = { place: { from: 'silver_orders', label: 'town', features: { amount: 'number' } } });
const rows = (first, count) =>
  Array.from({ length: count }, (_, index) => `${first + index},n,town${index % 2},${(index % 2) + 1}`);

beforeAll(async () => {
  stack = await project.up();
  folder = writeShop(project, 'shop', withModel);
  runs.push(await stack.run(folder, [ordersFile(project, ...rows(0, 500), 'bad,n,a,1')]));
  for (const day of [1, 2, 3, 4])
    runs.push(await stack.run(folder, [ordersFile(project, `${day},n,town0,7`, ...rows(day * 1000, 3))]));
});
afterAll(() => project.remove());

test('a backup restores into another folder with every table equal, and runs go on from it', async () => {
  expect((await project.headrace('backup', 'monday.tar')).code).toBe(0);
  const archive = readFileSync(join(project.folder, 'monday.tar'));
  const copy = new Project();
  onTestFinished(() => copy.remove());
  const cut = copy.write('cut.tar', archive.subarray(0, archive.length - 5000));
  expect(await copy.headrace('restore', cut)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('whole Headrace backup'),
  });
  expect(await copy.headrace('restore', join(project.folder, 'monday.tar'))).toMatchObject({ code: 0 });
  expect(await copy.headrace('restore', join(project.folder, 'monday.tar'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has data already'),
  });

  const restored = await copy.up();
  const everything = /^(?!headrace\.installation)/;
  expect(await contentsOf(restored, everything)).toEqual(await contentsOf(stack, everything));
  const next = await restored.run(folder, [ordersFile(copy, '1,n,town1,2')]);
  expect([next.error, stepNamed(next, 'clean silver_orders').detail]).toEqual([undefined, '1 row added, 1 removed']);
  expect(await restored.postgres('select count(*) from shop.silver_orders')).toEqual([[512]]);
});

test('maintenance changes no row, frees files, and keeps the snapshot that the live model was trained on', async () => {
  const orphan = project.write('.headrace/lake/shop/silver_orders/ducklake-never-committed.parquet', 'x');
  const stranger = project.write('.headrace/lake/shop/silver_orders/mine.parquet', 'x');
  for (const path of [orphan, stranger]) utimesSync(path, new Date(0), new Date(0));
  const before = await contentsOf(stack, /^shop\./);
  const { mergedFiles, expiredSnapshots } = await project.json('maintain');
  expect([mergedFiles > 0, expiredSnapshots, existsSync(orphan), existsSync(stranger)]).toEqual([true, 0, false, true]);
  expect(await stack.live('select count(*) from shop.silver_orders', runs[1])).toEqual([[503]]);

  expect((await project.json('maintain', '--keep-days', '0')).deletedFiles).toBeGreaterThan(10);
  expect(await contentsOf(stack, /^shop\./)).toEqual(before);
  expect(await stack.lake('select count(*) from _shop.changes_silver_orders')).toEqual([[0]]);
  const [{ snapshot }] = await project.json('models', 'shop');
  expect(await stack.lake(`select count(*), sum(amount) from shop.silver_orders at (version => ${snapshot})`)).toEqual([
    [500, 750],
  ]);
  expect((await project.headrace('query', 'select 1', '--at', runs[1].id)).stderr).toContain('has expired');
});

test('maintenance beside runs loses and revives nothing', async () => {
  const ids = [];
  for (const day of [5, 6, 7, 8])
    ids.push(await stack.startRun(folder, [ordersFile(project, `1,n,town1,${day}`, `${day * 1000},n,town0,1`)]));
  while (!(await stack.findRun(ids.at(-1))).finishedAt)
    expect((await project.headrace('maintain', '--keep-days', '0')).stderr).toBe('');
  const sql = 'select count(*) as n, count(distinct id) as ids, max(amount) as most from shop.silver_orders';
  expect([await stack.lake(sql), await stack.postgres(sql)]).toEqual([[[516, 516, 8]], [[516, 516, 8]]]);
});

test('maintenance is a workflow, started once in an hour however often it is asked for', async () => {
  const { orchestrator } = stack;
  await Promise.all([orchestrator.maintainThisHour(), orchestrator.maintainThisHour()]);
  const listed = () =>
    orchestrator.client.workflow.list({ query: 'WorkflowType = "maintainLake"' })[Symbol.asyncIterator]().next();
  const { workflowId } = await until('the workflow', async () => (await listed()).value);
  expect(await orchestrator.client.workflow.getHandle(workflowId).result()).toMatchObject({ expiredSnapshots: 0 });
});

test('a run replays, also from its saved history', async () => {
  expect((await project.headrace('replay', 'last', '--save', 'history.json')).stdout).toContain('replays');
  expect((await project.headrace('replay', 'history.json')).code).toBe(0);
  expect(await project.headrace('replay', project.write('wrong.json', '{}'))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not replayed'),
  });
});

test('doctor finds a healthy home ready, and names a wrong setting, a broken pipeline and a lake that is not there', async () => {
  const problems = async (env?) => {
    const { stdout } = await project.start(['doctor', '--json'], { env }).ended;
    return JSON.parse(stdout)
      .filter(({ status }) => status === 'problem')
      .map(({ name, detail }) => `${name}: ${detail}`);
  };
  expect(await problems()).toEqual([]);
  expect(await problems({ HEADRACE_MEMORY_LIMIT: 'lots' })).toEqual([expect.stringContaining('such as 2GB')]);
  project.write('pipelines/broken/pipeline.ts', 'export default {');
  expect(await problems({ HEADRACE_LAKE: join(project.folder, 'elsewhere') })).toEqual([
    expect.stringMatching(/^Pipeline broken: .*line 1/),
    expect.stringMatching(/^Lake: .*lacks \d+ files/),
  ]);
});

test('runs merge the files of the tables that they write, without waiting for maintenance', async () => {
  const pipeline = project.writePipeline(
    'daily',
    {
      sources: { orders: { columns: { id: 'integer', region: 'text', town: 'text', amount: 'integer' }, key: ['id'] } },
      tables: { silver: {} },
    },
    { 'silver.sql': 'from orders' },
  );
  for (let day = 0; day < 6; day++) await stack.run(pipeline, [ordersFile(project, ...rows(day * 2, 3))]);
  const tables = ['silver', 'batches'].map((name) => ({ schema: 'daily', name }));
  expect(await currentFiles(stack.store.database, tables)).toHaveLength(2);
  expect(
    await stack.lake('select count(*), count(distinct id), (select count(*) from daily.batches) from daily.silver'),
  ).toEqual([[13, 13, 6]]);
});

test('HEADRACE_THREADS sets the threads of DuckDB, and must be a whole number', async () => {
  const threadsWith = (HEADRACE_THREADS) =>
    project.start(['query', `select current_setting('threads') as threads`, '--json'], { env: { HEADRACE_THREADS } })
      .ended;
  expect(JSON.parse((await threadsWith('5')).stdout)).toEqual([{ threads: 5 }]);
  expect(await threadsWith('0')).toMatchObject({ code: 2, stderr: expect.stringContaining('Give a whole number') });
});
