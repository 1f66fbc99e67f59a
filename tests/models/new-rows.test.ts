import { afterAll, beforeAll, expect, test } from 'vitest';
import { listAlerts } from '../../engine/runs/alerts/alerts.js';
import { expireSnapshots } from '../../engine/runs/maintenance/expiry.js';
import { testOnNewRows } from '../../engine/models/test-on-new-rows.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project, stepNamed, until } from '../support/project.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const noise = (id, salt) => Math.abs(Math.sin(id * salt) * 10_000) % 1;
let files = 0;

/** Generated readings whose label follows x. A shifted label follows y instead, while the features stay as they were. */
function readings(first, count, { label = 'steady', isGone = false } = {}) {
  const rows = Array.from({ length: count }, (_, index) => {
    const [id, x, y] = [first + index, noise(first + index, 1.1), noise(first + index, 2.3)];
    const amount = (label === 'shifted' ? y : x) + noise(id, 3.7) * 0.6;
    return `${id},${x},${y},${label === 'none' ? ',' : `${amount > 1.05 ? 'high' : 'low'},${amount}`},${isGone},${files}`;
  });
  return project.write(`readings-${files++}.csv`, `id,x,y,level,amount,is_gone,file\n${rows.join('\n')}\n`);
}

/** `current` leaves out the rows that are marked as gone. */
function write(name, model = {}) {
  const columns = {
    id: 'integer',
    x: 'number',
    y: 'number',
    level: 'text',
    amount: 'number',
    is_gone: 'boolean',
    file: 'integer',
  };
  return project.writePipeline(
    name,
    {
      sources: { readings: { columns, key: ['id'] } },
      models: {
        guess: { from: 'current', label: 'level', features: { x: 'number', y: 'number' }, depth: 5, ...model },
      },
      tables: { silver: {}, current: { key: ['id'], publish: true } },
    },
    { 'silver.sql': 'from readings', 'current.sql': 'from silver where not is_gone' },
  );
}

const run = async (folder, inputs, retrain = 'never') => {
  const result = await stack.run(folder, inputs, { retrain });
  expect([result.status, result.error]).toEqual(['completed', undefined]);
  return result;
};
const history = async (name) => (await stack.api(`/api/pipelines/${name}/models/guess`)).body.onNewRows;
const batches = async (name) => (await history(name)).map(({ version, rows, isWorse }) => [version, rows, isWorse]);
const alerts = (pipeline) => listAlerts(stack.store.database, { pipeline, limit: 10 });

test('steady batches raise no alert; a planted shift raises one, scored by the version that was live before the run', async () => {
  const folder = write('shifting');
  await run(folder, [readings(0, 3000)], 'auto');
  expect(await history('shifting')).toEqual([]);
  for (const first of [3000, 3400]) expect((await run(folder, [readings(first, 400)])).warnings).toEqual([]);
  expect(await alerts('shifting')).toEqual([]);

  const shifted = await run(folder, [readings(4000, 400, { label: 'shifted' })]);
  expect(shifted.warnings).toEqual([expect.stringMatching(/clearly worse on new rows: version 1 .* on 400 new rows/)]);
  const retrained = await run(folder, [readings(5000, 4000, { label: 'shifted' })], 'auto');
  expect(stepNamed(retrained, 'train guess').detail).toMatch(/^version 2: .*; version 1 scored .* on 4,000 new rows$/);
  expect(await batches('shifting')).toEqual([
    [1, 400, false],
    [1, 400, false],
    [1, 400, true],
    [1, 4000, true],
  ]);
  expect(await alerts('shifting')).toMatchObject([
    { kind: 'model score', name: 'guess', message: shifted.warnings[0] },
  ]);

  const [second, first] = await project.json('models', 'shifting');
  expect([second.onNewRows, first.onNewRows]).toEqual([[], await history('shifting')]);
  expect(first.onNewRows[0].score).toBeGreaterThan(0.85);
  expect(first.onNewRows[3].score).toBeLessThan(0.7);
  expect((await project.headrace('models', 'shifting')).stdout).toMatch(/4,000 +0\.\d+ \(.*\), clearly worse +0\.9/);
});

test.each([
  ['classes', {}],
  ['numbers', { task: 'regression', label: 'amount' }],
])('for %s, a row counts when its first label comes, and never if it was learned from', async (name, model) => {
  const folder = write(name, model);
  await run(folder, [readings(0, 1000), readings(1000, 200, { label: 'none' })], 'auto');
  // Corrected rows, deleted rows, and a few new ones.
  await run(folder, [readings(0, 300), readings(300, 300, { isGone: true }), readings(2000, 30)]);
  expect(await batches(name)).toEqual([[1, 30, false]]);

  await stack.store.lake.withSession(undefined, (session) =>
    expireSnapshots(stack.store.database, session, { keepSeconds: 0, keepDays: 0 }),
  );
  // The deleted rows come back, the new ones are corrected, and the late labels arrive. They join the small batch.
  await run(folder, [readings(300, 300), readings(2000, 30), readings(1000, 200)]);
  expect(await batches(name)).toEqual([[1, 230, false]]);
});

test('a batch is counted once when the worker is killed, and when two attempts overlap', async () => {
  const folder = write('killed', { learner: 'boosting', trees: 150 });
  await run(folder, [readings(0, 1000)], 'auto');
  const id = await stack.startRun(folder, [readings(1000, 5000, { label: 'shifted' })]);
  await until('the score on new rows', async () => (await history('killed')).length > 0);
  process.kill(project.stackFile().processes.worker.pid, 'SIGKILL');
  const killed = await stack.finished(id);
  expect(stepNamed(killed, 'train guess')).toMatchObject({
    attempts: 2,
    detail: expect.stringContaining('on 5,000 new rows'),
  });
  expect([await batches('killed'), (await alerts('killed')).length]).toEqual([[[1, 5000, true]], 1]);

  // Without a watermark, as in a home from an earlier release, the rows since training are new again.
  await run(folder, [readings(9000, 500, { label: 'shifted' })]);
  await stack.postgres(`delete from headrace.label_watermarks where pipeline = 'killed';
    delete from headrace.new_row_scores where pipeline = 'killed' and rows = 500`);
  const plan = await compilePipeline(folder);
  const attempt = (session) =>
    testOnNewRows({ store: stack.store, plan, session, runId: id, log: console.log }, plan.models[0]);
  await Promise.all([1, 2].map(() => stack.store.lake.withSession(undefined, attempt)));
  expect(await batches('killed')).toEqual([
    [1, 5000, true],
    [2, 500, false],
  ]);
});

test('declaring segments retrains nothing, and a segment that is no column is refused', async () => {
  const fingerprintOf = async (model) => (await compilePipeline(write('segmented', model))).models[0].fingerprint;
  expect(await fingerprintOf({ segments: ['file'] })).toBe(await fingerprintOf({}));
  await expect(fingerprintOf({ segments: ['fiel'] })).rejects.toThrow(
    'segments: there is no column fiel. Did you mean file?',
  );
});
