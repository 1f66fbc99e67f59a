import { rmSync, symlinkSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';

const project = new Project();
let stack;
beforeAll(async () => void (stack = await project.up()));
afterAll(() => project.remove());

const columns = { id: { type: 'integer', required: true }, amount: { type: 'integer' } };
const problemsOf = async (name) => (await stack.api(`/api/pipelines/${name}`)).body.problems;
const kindsOf = async (name) => (await problemsOf(name)).map(({ kind, name }) => `${kind}: ${name}`);
const post = (path, body = {}) => stack.api(path, { method: 'POST', body: JSON.stringify(body) });

function pipeline(name, source = {}, more = {}) {
  const definition = { sources: { sales: { columns, key: ['id'], ...source } }, tables: { kept: { publish: true } } };
  const folder = project.writePipeline(
    name,
    { ...definition, ...more },
    { 'kept.sql': 'select id, amount from sales' },
  );
  return (file, rows, request) =>
    stack.run(folder, file ? [project.write(`${name}/${file}`, `id,amount\n${rows.join('\n')}\n`)] : [], request);
}

const BAD = ['1,a', '2,b', '3,c'];

test('a held file stays a problem while other files load, even under its name, until it is corrected', async () => {
  const send = pipeline('deltas');
  const held = await send('day.csv', BAD, { date: '2024-01-01' });
  await send('day.csv', ['4,4'], { date: '2024-01-02' });
  await send('other.csv', ['5,5', '6,6', '7,7'], { date: '2024-01-01' });
  expect(await problemsOf('deltas')).toMatchObject([
    { kind: 'unloaded input', severity: 'error', runId: held.id, message: expect.stringMatching(/day.csv.*held/) },
  ]);
  await send('day.csv', ['1,1', '2,2', '3,3'], { date: '2024-01-03' });
  expect(await problemsOf('deltas')).toEqual([]);
});

test('a later snapshot makes up for a held one, and an earlier one does not', async () => {
  const send = pipeline('snapshots', { mode: 'snapshot' });
  await send('b.csv', BAD, { date: '2024-01-02' });
  await send('a.csv', ['1,1'], { date: '2024-01-01' });
  expect(await kindsOf('snapshots')).toEqual(['unloaded input: b.csv']);
  await send('c.csv', ['1,1', '2,2'], { date: '2024-01-03' });
  expect(await kindsOf('snapshots')).toEqual([]);
});

test('withdrawing a held file settles it, a refused one can be dismissed, and a missing one only fails its run', async () => {
  const send = pipeline('settled');
  await send('held.csv', BAD);
  const folder = `${project.folder}/pipelines/settled`;
  await stack.run(folder, [project.write('broken.parquet', 'PAR1 and no more')]);
  const typo = await stack.run(folder, [`${project.folder}/typo.csv`]);
  expect(await kindsOf('settled')).toEqual([
    `failed run: ${typo.id}`,
    'unloaded input: held.csv',
    'unloaded input: broken.parquet',
  ]);

  const [{ batch }] = (await stack.api('/api/pipelines/settled/batches')).body.rows;
  await stack.finished((await post(`/api/pipelines/settled/batches/${batch}/withdraw`)).body.id);
  const [refused, ...others] = await problemsOf('settled');
  expect([refused.name, others]).toEqual(['broken.parquet', []]);
  const dismiss = (name) => stack.api(`/api/pipelines/${name}/problems/${refused.id}`, { method: 'DELETE' });
  expect((await dismiss('deltas')).status).toBe(404);
  expect((await dismiss('settled')).body.problems).toEqual([]);
});

test('an upload whose run failed before reading it is a problem until a retry loads it', async () => {
  const send = pipeline('unread', { files: ['more'] });
  await send('1.csv', ['1,1']);
  // Listing fails on a broken link, before any file is read.
  const link = project.write('pipelines/unread/more/link.csv', '');
  rmSync(link);
  symlinkSync('nowhere.csv', link);
  const upload = await stack.api('/api/pipelines/unread/files?name=2.csv&staged=true', {
    method: 'POST',
    body: 'id,amount\n2,2',
  });
  const failed = await stack.finished(
    (await post('/api/pipelines/unread/runs', { uploads: [upload.body.id] })).body.id,
  );
  rmSync(link);
  await send('3.csv', ['3,3']);
  expect([failed.inputCount, await kindsOf('unread')]).toEqual([0, ['unloaded input: 2.csv']]);
  await stack.finished((await post(`/api/runs/${failed.id}/retry`)).body.id);
  expect([await kindsOf('unread'), await stack.postgres('select count(*) from unread.kept')]).toEqual([[], [[3]]]);
});

test('withdrawing one part of a snapshot withdraws all of it', async () => {
  const send = pipeline('parts', { mode: 'snapshot' });
  await send('first.csv', ['1,1', '2,2']);
  const parts = [0, 1].map((part) => project.write(`export/part-0000${part}.csv`, `id,amount\n${part + 1},9\n`));
  await stack.run(`${project.folder}/pipelines/parts`, [parts[0].replace(/\/[^/]*$/, '')], { date: '2024-01-02' });
  const [{ batch }] = (await stack.api('/api/pipelines/parts/batches')).body.rows;
  const uploads = [crypto.randomUUID()];
  expect((await post(`/api/pipelines/parts/batches/${batch}/replace`, { uploads })).body.message).toMatch(
    /one snapshot/,
  );
  expect((await project.headrace('withdraw', 'parts', String(batch))).code).toBe(0);
  expect(await stack.postgres('select amount from parts.kept order by id')).toEqual([[1], [2]]);
  expect((await post('/api/pipelines/parts/batches/99999/withdraw')).status).toBe(404);
});

test('a check that warns is a problem for as long as a row breaks it', async () => {
  const checks = { small: { expect: 'amount < 100', otherwise: 'warn' } };
  const send = pipeline('warned', {}, { tables: { kept: { publish: true, checks } } });
  await send('1.csv', ['1,500']);
  await send('2.csv', ['2,2']);
  expect(await problemsOf('warned')).toMatchObject([{ name: 'kept.small', severity: 'warning' }]);
  await send('3.csv', ['1,5']);
  expect(await problemsOf('warned')).toEqual([]);
});

test('a failing check outlasts an erasure, and goes with the edit that brought it', async () => {
  const tables = (limit) => ({
    tables: { kept: { publish: true, checks: { small: { expect: `amount < ${limit}` } } } },
  });
  await pipeline('edited', {}, tables(100))('1.csv', ['1,50', '2,2']);
  await pipeline('edited', {}, tables(10))();
  expect(await kindsOf('edited')).toEqual(['failing check: kept.small']);
  expect((await stack.api('/api/pipelines/edited/checks/kept.small')).body).toMatchObject({ total: 1 });
  await stack.finished((await post('/api/pipelines/edited/runs')).body.id);
  expect(await kindsOf('edited')).toEqual([]);

  await pipeline('edited', {}, tables(100))('2.csv', ['3,500']);
  expect((await project.headrace('erase', 'edited', 'sales', '--key', 'id=2', '--yes')).code).toBe(0);
  expect(await kindsOf('edited')).toEqual(['failing check: kept.small']);
});

test('a silent source and a paused schedule are problems, although the last run completed', async () => {
  const more = { staleAfterHours: { sales: 0.0001 }, schedules: { yearly: { cron: '0 0 1 1 *' } } };
  await pipeline('silent', {}, more)('1.csv', ['1,1']);
  await post('/api/pipelines/silent/schedules/yearly/pause');
  await expect
    .poll(() => kindsOf('silent'), { timeout: 30_000 })
    .toEqual(['stale source: sales', 'paused schedule: yearly']);
});
