import { appendFileSync, copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FolderWatch } from '../../engine/runs/watching/folder.js';
import { signal } from '../support/processes.js';
import { Project, until } from '../support/project.js';

const project = new Project();
const drops = join(project.folder, 'drops');
const HEADER = 'id,titre,description,service,date\n';
let stack;
let watching;

const counts = () =>
  stack.postgres('select service, incident_count from incidents.dm_incidents_by_service order by 1').catch(() => []);
const untilCounts = (expected) =>
  until(JSON.stringify(expected), async () => JSON.stringify(await counts()) === JSON.stringify(expected));
const reports = (name) => `${watching.stdout}${watching.stderr}`.split(`${name}: `).length - 1;

beforeAll(async () => {
  project.write('drops/a.csv', `${HEADER}1,Leak,Water,Works,2023-01-05\n`);
  project.write('drops/b-bad.csv', 'not,for\nthis,pipeline\n');
  project.write('drops/c.csv', '1,Fall,Stairs,Care,2024-02-01\n2,Cut,Glass,Care,2024-02-02');
  stack = await project.up();
  watching = project.start(['watch', 'incidents', 'drops']);
});

afterAll(() => project.remove());

test('files that are there already are published though one of them is bad, and the counts are printed', async () => {
  await untilCounts([
    ['Care', 2],
    ['Works', 1],
  ]);
  await until('the counts', () => /Care +2\nWorks +1/.test(watching.stdout));
  expect(watching.stderr).toContain('b-bad.csv');
});

test('a changed file and a copy under a new name double no row', async () => {
  appendFileSync(join(drops, 'a.csv'), '2,Mould,Wall,Works,2023-03-01\n');
  await untilCounts([
    ['Care', 2],
    ['Works', 2],
  ]);
  copyFileSync(join(drops, 'c.csv'), join(drops, 'again.csv'));
  await until('the copy', () => watching.stdout.includes('again.csv: 0 read'));
  expect(await counts()).toEqual([
    ['Care', 2],
    ['Works', 2],
  ]);
});

test('a copy that stalled in the middle of a row leaves nothing of the half row', async () => {
  project.write('drops/slow.csv', `${HEADER}7,Fire,Bin,Safety,2024-05-01\n8,Smoke,Hall,Safety,2024-05-1`);
  await until('the first part', () => reports('slow.csv') === 1);
  appendFileSync(join(drops, 'slow.csv'), '9\n');
  await until('the whole file', () => reports('slow.csv') === 2);
  expect(
    await stack.postgres(`select date from incidents.silver_incidents where service = 'Safety' order by 1`),
  ).toEqual([['2024-05-01'], ['2024-05-19']]);
  expect(await project.json('quarantine', 'incidents')).toEqual([]);
});

test('the watch is a workflow whose runs are its children, and it outlives a killed worker', async () => {
  signal(project, 'worker');
  project.write('drops/d.csv', `${HEADER}11,Ice,Yard,Grounds,2024-01-05\n`);
  await until('the file', () => watching.stdout.includes('  d.csv: 1 read'));
  const [{ id }] = (await stack.api('/api/runs')).body;
  const { workflow } = stack.orchestrator.client;
  const { parentExecution } = await workflow.getHandle(id).describe();
  expect((await workflow.getHandle(parentExecution.workflowId).describe()).type).toBe('watchFolder');
});

test("a new watch takes only what is new or was refused, and the user's files stay as they were", async () => {
  watching.child.kill('SIGINT');
  expect((await watching.ended).code).toBe(0);
  expect(readdirSync(drops)).toEqual(['a.csv', 'again.csv', 'b-bad.csv', 'c.csv', 'd.csv', 'slow.csv']);
  expect(readFileSync(join(drops, 'b-bad.csv'), 'utf8')).toBe('not,for\nthis,pipeline\n');

  watching = project.start(['watch', 'incidents', 'drops']);
  await until('the bad file', () => watching.stderr.includes('  b-bad.csv: 0 read'));
  renameSync(drops, `${drops}-away`);
  await until('the notice', () => watching.stderr.includes('Trying again after'));
  project.write('drops-away/new.csv', '9,Lost,Keys,Desk,2022-01-01\n');
  renameSync(`${drops}-away`, drops);
  await until('the new file', () => watching.stdout.includes('  new.csv: 1 read'));
});

test('a file is not taken while it grows, and one that was seen growing has to rest for longer', async () => {
  const folder = join(project.folder, 'growing');
  mkdirSync(folder);
  const watcher = new FolderWatch(folder, 20, new Map());
  for (let line = 0; line < 5; line++) {
    appendFileSync(join(folder, 'big.csv'), 'a,b\n');
    appendFileSync(join(folder, 'other.csv.part'), 'a,b\n');
    expect(await watcher.look()).toEqual([]);
  }
  expect(await until('the file', async () => (await watcher.look())[0])).toMatchObject({ bytes: 20 });
  expect(await watcher.look()).toEqual([]);
});

test('a folder that does not exist is wrong usage', async () => {
  expect(await project.headrace('watch', 'incidents', 'nowhere')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('There is no folder'),
  });
});
