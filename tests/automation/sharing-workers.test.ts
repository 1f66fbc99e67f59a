import { afterAll, beforeAll, expect, test } from 'vitest';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { Project, until } from '../support/project.js';

const project = new Project();
let stack;
beforeAll(async () => {
  stack = await project.up();
});
afterAll(() => project.remove());

const ids = (count) => `id\n${Array.from({ length: count }, (_, id) => id).join('\n')}\n`;
const twoRows = project.write('two.csv', ids(2));
/** With so many rows, each table is an activity. */
const manyRows = project.write('many.csv', ids(50_001));

function pipelineOf(name, count) {
  const tables = Array.from({ length: count }, (_, n) => `total_${n}`);
  const folder = project.writePipeline(
    name,
    {
      sources: { items: { columns: { id: 'integer' } } },
      tables: Object.fromEntries(tables.map((table) => [table, {}])),
    },
    Object.fromEntries(tables.map((table) => [`${table}.sql`, 'select count(*) as items from items'])),
  );
  return { folder, leases: tables.map((table) => `${name}.${table}`) };
}

/** The tables of these pipelines keep their slots until `work` has ended, as slow ones would. */
function whileStuck(pipelines, work) {
  const leases = pipelines.flatMap((pipeline) => pipeline.leases);
  return withLease(stack.store.database, leases, undefined, work);
}

const builds = (run) => run.steps.filter(({ target }) => target?.startsWith('total_'));

async function startStuck({ folder }) {
  const id = await stack.startRun(folder, [manyRows]);
  const running = async () => builds(await stack.findRun(id)).filter(({ status }) => status === 'running');
  await until(`the tables of ${id}`, async () => (await running()).length >= 2);
  return id;
}

test('a wide run holds up neither a tiny run, nor the tables of another wide run behind all of its own', async () => {
  const [wide, other] = [pipelineOf('wide', 30), pipelineOf('other', 4)];
  const runs = await whileStuck([wide, other], async () => {
    const started = [await startStuck(wide), await startStuck(other)];
    expect((await stack.run(pipelineOf('tiny', 1).folder, [twoRows])).status).toBe('completed');
    return started;
  });
  const [first, second] = await Promise.all(runs.map((id) => stack.finished(id)));
  expect([first.status, second.status]).toEqual(['completed', 'completed']);
  const lastStart = Math.max(...builds(second).map(({ startedAt }) => Date.parse(startedAt)));
  expect(builds(first).filter(({ startedAt }) => Date.parse(startedAt) > lastStart).length).toBeGreaterThan(10);
});

test('a run says whether it waits for an earlier run or for a free worker', async () => {
  const busy = ['one', 'two', 'three'].map((name) => pipelineOf(name, 2));
  const waitingFor = async (id) => (await stack.api(`/api/runs/${id}`)).body.waiting;
  pipelineOf('late', 1);
  const [command, behind] = await whileStuck(busy, async () => {
    const [ahead] = await Promise.all(busy.map(startStuck));
    const id = await stack.startRun(busy[0].folder, [twoRows]);
    const late = project.start(['run', 'late', twoRows]);
    await until('the command to wait', () => late.stderr.includes('Waiting'));
    expect(late.stderr).toContain('Waiting for a free worker');
    expect(await until('the run to wait', () => waitingFor(id))).toBe(`Waiting for an earlier run of one: ${ahead}`);
    expect(await waitingFor(ahead)).toBeUndefined();
    return [late, id];
  });
  expect((await command.ended).code).toBe(0);
  await stack.finished(behind);
  expect(await waitingFor(behind)).toBeUndefined();
});

test('a run says so while no worker is running, and goes on when one starts', async () => {
  await stack.stop();
  const api = project.start(['api']);
  const [url] = await until('the API', () => /http:\/\/[^/\s]+/.exec(api.stdout + api.stderr));
  const { id } = await (await fetch(`${url}/api/pipelines/late/runs`, { method: 'POST' })).json();
  const read = async () => (await fetch(`${url}/api/runs/${id}`)).json();
  expect(await until('the run to wait', async () => (await read()).waiting)).toBe(
    'Waiting for a worker: none is running',
  );
  project.start(['worker']);
  await until('the run to end', async () => (await read()).status === 'completed');
});
