import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HeadraceClient } from '../../client/index.js';
import { findExtension } from '../../engine/platform/binaries/extensions.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Project } from '../support/project.js';
import { pythonPackages } from '../support/python.js';

const project = new Project();
const ROUTE = '/api/pipelines/accidents';
let stack, started, run;

const upload = (name, body) => stack.api(`${ROUTE}/files?name=${encodeURIComponent(name)}`, { method: 'POST', body });
const start = (headers = {}, body?) => stack.api(`${ROUTE}/runs`, { method: 'POST', headers, body });

beforeAll(async () => {
  stack = await project.up();
  await project.headrace('sample', 'accidents', '--rows', '2500', '--out', 'sample.csv');
  await upload('day1.csv', readFileSync(join(project.folder, 'sample.csv')));
  started = await start({ 'idempotency-key': 'first' }, JSON.stringify({ date: '2024-05-06' }));
  await stack.finished(started.body.id);
  run = (await stack.api(`/api/runs/${started.body.id}`)).body;
});
afterAll(() => project.remove());

test('an uploaded file is run from the inbox, and the run can be followed', async () => {
  expect(started.status).toBe(202);
  expect(run).toMatchObject({
    status: 'completed',
    date: '2024-05-06',
    rows: { read: 2500, accepted: 2500, quarantined: 0 },
  });
  expect((await stack.api('/api/runs')).body).toEqual([run]);
  expect((await fetch(run.temporalUrl)).status).toBe(200);
});

test('Temporal sees each step under its name, and no rows', async () => {
  const { events } = await stack.orchestrator.client.workflow.getHandle(run.id).fetchHistory();
  const activities = events.map((event) => event.activityTaskScheduledEventAttributes?.activityId);
  const types = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);
  expect(types).toEqual(
    expect.arrayContaining(['ingest', 'mergeBronze', 'clean', 'train', 'score', 'buildTable', 'check', 'publish']),
  );
  expect(activities).toEqual(expect.arrayContaining(['bronze merge', 'clean silver_accidents', 'train severity']));
  const payloadsOf = (field) => events.flatMap(Object.values).flatMap((part) => part?.[field]?.payloads ?? []);
  const [inputs, results] = ['input', 'result'].map((field) =>
    payloadsOf(field).map(({ data }) => Buffer.from(data ?? []).toString()),
  );
  // Every step's input and result is among them, so that the size below is the size of something.
  for (const { name, detail } of run.steps) {
    expect(inputs).toContainEqual(expect.stringContaining(`"name":${JSON.stringify(name)}`));
    expect(results).toContainEqual(expect.stringContaining(`${JSON.stringify(name)}:${JSON.stringify(detail)}`));
  }
  expect(run.steps.length).toBeGreaterThan(10);
  expect(Buffer.byteLength([...inputs, ...results].join(''))).toBeLessThan(10_000);
});

test('a repeated Idempotency-Key starts no second run', async () => {
  expect(await start({ 'idempotency-key': 'first' })).toMatchObject({ status: 202, body: { id: run.id } });
});

test('pages follow each other in a stable order, and hold every row once', async () => {
  const ids = [];
  for (let next = `${ROUTE}/tables/gold_final_accidents?limit=1000`; next;) {
    const { body } = await stack.api(next);
    expect(body).toMatchObject({ total: 2500, limit: 1000 });
    ids.push(...body.rows.map(({ id }) => id));
    next = body.next;
  }
  expect(new Set(ids).size).toBe(2500);
  expect((await stack.api('/table/?page=2&limit=3')).body).toMatchObject(
    ids.slice(3, 6).map((id) => ({ id, severity: expect.any(Number) })),
  );
});

test('a prediction on request equals that of the batch', async () => {
  const { body: rows } = await stack.api('/table/?limit=5');
  expect(rows).toHaveLength(5);
  const outputs = ['prediction_classe', 'serious_probability', 'model_version'];
  const given = rows.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !outputs.includes(name))));
  const { body } = await stack.api(`${ROUTE}/models/severity/predict`, {
    method: 'POST',
    body: JSON.stringify({ rows: given }),
  });
  expect(
    body.predictions.map(({ prediction, probabilities }) => [
      prediction,
      probabilities.serious_probability,
      body.version,
    ]),
  ).toEqual(rows.map((row) => outputs.map((name) => row[name])));
  expect(body.predictions[0].contributions.map(({ feature }) => feature)).toContain('road_kind');
  expect((await stack.api(`${ROUTE}/models/severity/versions/1`)).body).toMatchObject({
    isLive: true,
    runId: run.id,
    summary: body.summary,
  });
});

test('a bad file in the inbox fails one run, not the next; a name that is taken is not overwritten', async () => {
  expect((await upload('bad.csv', 'a,b\n1,2\n')).body.name).toBe('bad.csv');
  expect((await upload('bad.csv', 'c,d\n1,2\n')).body.name).toBe('bad~2.csv');
  expect((await stack.finished((await start()).body.id)).error).toMatch(/^bad\.csv.*\nbad~2\.csv/);
  expect((await stack.finished((await start()).body.id)).status).toBe('completed');
  expect(readdirSync(join(project.home, 'inbox/accidents')).sort()).toEqual(['.done', '.refused']);
});

test.each([
  ['GET', '/api/runs/nothing', 404],
  ['GET', '/api/pipelines/nothing/tables/x', 404],
  ['GET', `${ROUTE}/tables/silver_accidents`, 404],
  ['GET', `${ROUTE}/tables/${encodeURIComponent('x"; drop table y')}`, 404],
  ['GET', `${ROUTE}/tables/dm_risk_zones?page=0`, 400],
  ['GET', '/table/?limit=many', 400],
  ['GET', `${ROUTE}/models/severity/versions/9`, 404],
  ['POST', `${ROUTE}/files?name=../escape.csv`, 400, 'a'],
  ['POST', `${ROUTE}/files`, 400, 'a'],
  ['POST', `${ROUTE}/runs`, 400, '{"inputs": ["some/file.csv"]}'],
  ['POST', `${ROUTE}/runs`, 400, '{not json'],
  ['POST', `${ROUTE}/models/severity/predict`, 400, '{"rows": [{"colour": 1}]}'],
  ['POST', `${ROUTE}/models/severity/rollback`, 400],
])('%s %s is refused with %i, in the one error format', async (method, path, status, body = undefined) => {
  expect(await stack.api(path, { method, body })).toEqual({
    status,
    body: { statusCode: status, error: expect.any(String), message: expect.any(String) },
  });
});

test('a foreign Host or Origin is refused', async () => {
  const statusWith = (headers) =>
    new Promise((resolve) =>
      request(`${stack.url}/health`, { headers }, (response) => resolve(response.resume().statusCode)).end(),
    );
  expect(
    await Promise.all(
      [{ host: 'other.example' }, { origin: 'http://other.example' }, { origin: stack.url }].map(statusWith),
    ),
  ).toEqual([403, 403, 200]);
});

test('OpenAPI describes the routes', async () => {
  const { body } = await stack.api('/api/docs-json');
  expect(body.paths['/api/pipelines/{pipeline}/tables/{table}'].get.parameters.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['page', 'limit']),
  );
  expect(body.components.schemas.Run.properties).toHaveProperty('steps');
  expect(await (await fetch(`${stack.url}/api/docs`)).text()).toContain('swagger');
});

test("the manual's client starts a run, waits for it, reads a table and predicts", async () => {
  const [, script] = /```ts\n([^]*?)```/.exec(readFileSync(join(PACKAGE_ROOT, 'docs/api.md'), 'utf8'));
  // Inside its own folder, a package can be imported by its name.
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    cwd: PACKAGE_ROOT,
    env: { ...process.env, HEADRACE_URL: stack.url },
  });
  expect(stdout).toMatch(/^\{ inserted: [^]*city: '[^]*\n\d\n$/);
});

test('the client pages through a table, and throws what the server or the run said', async () => {
  const client = new HeadraceClient({ url: stack.url });
  const ids = [];
  for await (const { id } of client.rows('accidents', 'gold_final_accidents')) ids.push(id);
  expect([ids.length, new Set(ids).size]).toEqual([2500, 2500]);
  await expect(client.page('accidents', 'no/such')).rejects.toMatchObject({ name: 'ApiError', status: 404 });
  expect((await client.startRun('accidents', { idempotencyKey: 'first' })).id).toBe(run.id);
  await upload('wrong.csv', 'a,b\n1,2\n');
  await expect(client.waitForRun(await client.startRun('accidents'))).rejects.toMatchObject({
    message: expect.stringContaining('wrong.csv'),
    run: { status: 'failed' },
  });
});

test('Python reads the lake as the manual says', async () => {
  const [, script] = /```python\n([^]*?)```/.exec(readFileSync(join(PACKAGE_ROOT, 'docs/bi-tools.md'), 'utf8'));
  const PYTHONPATH = await pythonPackages('test-duckdb-1.5.5', ['duckdb==1.5.5']);
  const env = { ...process.env, PYTHONPATH, HOME: project.folder, DATABASE_URL: stack.store.database.url };
  const python = (...args) => promisify(execFile)('python3', ['-c', ...args], { env });
  // DuckDB would download these itself.
  const extensions = await Promise.all(['ducklake', 'postgres_scanner'].map((name) => findExtension(name)));
  await python('import duckdb, sys; [duckdb.install_extension(path) for path in sys.argv[1:]]', ...extensions);
  // On a slow machine, a progress bar comes first.
  expect((await python(script)).stdout).toMatch(/^2500$/m);
});
