import { randomUUID } from 'node:crypto';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { listRuns } from '../../engine/runs/history.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Project, stepNamed, until } from '../support/project.js';
import { writeOrders } from './orders.js';

Runtime.install({ logger: new DefaultLogger('ERROR') });
const project = new Project();
let stack;
beforeAll(async () => void (stack = await project.up()));
afterAll(() => project.remove());

const handleOf = (id) => stack.orchestrator.client.workflow.getHandle(id);
const file = (name, ...rows) => project.write(name, ['id,town,amount', ...rows].join('\n'));
/** Every row of every file counts in this mode, so one that is taken twice shows. */
const appending = (name, extras = {}) =>
  writeOrders(project, name, { files: { 'orders.sql': 'from sales' }, ...extras }, { mode: 'append', key: undefined });
const total = async (name) => (await stack.postgres(`select sum(total)::int from ${name}.towns`))[0][0];
const history = async (pipeline) =>
  (await listRuns(stack.store.database, { pipeline, limit: 20 }))
    .map(({ trigger, status }) => `${trigger} ${status}`)
    .reverse();

/** Resets a run to one of its workflow tasks, as Temporal's UI does. */
async function reset(workflowId, choose) {
  const { events } = await handleOf(workflowId).fetchHistory();
  const { eventId } = choose(events.filter((event) => event.workflowTaskCompletedEventAttributes));
  await stack.orchestrator.client.workflowService.resetWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId },
    workflowTaskFinishEventId: eventId,
    requestId: randomUUID(),
  });
}

async function ended(folder, inputs, request?) {
  const { id } = await stack.run(folder, inputs, request);
  await handleOf(id)
    .result()
    .catch(() => {});
  return id;
}

test("a workflow shows its run's pipeline and date, and returns what it did", async () => {
  const id = await ended(writeOrders(project, 'shown'), [file('a.csv', '1,Rye,5', '2,Rye,7')]);
  expect((await handleOf(id).describe()).memo).toEqual({ pipeline: 'shown', date: '2024-01-01' });
  expect(await handleOf(id).result()).toMatchObject({
    rows: { accepted: 2 },
    changes: { inserted: 2 },
    tables: { orders: 2, towns: 1 },
  });
});

test.each([
  ['start', (tasks) => tasks[0]],
  ['middle', (tasks) => tasks[3]],
  ['end', (tasks) => tasks.at(-1)],
])('a completed run that is reset to its %s doubles nothing, and its history replays', async (name, choose) => {
  const id = await ended(appending(`to_${name}`), [file('b.csv', '1,Rye,5')], { again: true });
  await reset(id, choose);
  expect(await handleOf(id).result()).toMatchObject({ rows: { read: 0 }, tables: { orders: 1 } });
  expect([await history(`to_${name}`), await total(`to_${name}`)]).toEqual([['test completed', 'reset completed'], 5]);
  const workflowBundle = { codePath: `${PACKAGE_ROOT}/dist/workers/workflows.bundle.js` };
  await expect(Worker.runReplayHistory({ workflowBundle }, await handleOf(id).fetchHistory())).resolves.toBeUndefined();
});

test('a run that failed on its file reads the corrected one when it is reset', async () => {
  const id = await ended(appending('failed'), [file('good.csv', '1,Rye,5'), project.write('bad.csv', 'what\n1')]);
  file('bad.csv', '2,Deal,7');
  await reset(id, (tasks) => tasks[2]);
  await handleOf(id).result();
  expect([await history('failed'), await total('failed')]).toEqual([['test failed', 'reset completed'], 12]);
});

test('a cancelled run that is reset waits for its turn, and a running one goes on as itself', async () => {
  const folder = appending('queued');
  await ended(folder, [file('first.csv', '1,Rye,1')]);
  let running, cancelled;
  await stack.store.database.transaction(async (transaction) => {
    await transaction.query('lock table queued.towns');
    running = await stack.startRun(folder, [file('second.csv', '2,Rye,10')]);
    cancelled = await stack.startRun(folder, [file('third.csv', '3,Rye,100')]);
    await until('publishing', async () => stepNamed(await stack.findRun(running), 'publish').status === 'running');
    await stack.orchestrator.cancel(cancelled);
    await handleOf(cancelled)
      .result()
      .catch(() => {});
    for (const id of [cancelled, running]) await reset(id, (tasks) => tasks[0]);
    await until('the new run', async () => (await history('queued')).includes('reset queued'));
  });
  await Promise.all([running, cancelled].map((id) => handleOf(id).result()));
  expect([await history('queued'), await total('queued')]).toEqual([
    ['test completed', 'test completed', 'test cancelled', 'reset completed'],
    111,
  ]);
});
