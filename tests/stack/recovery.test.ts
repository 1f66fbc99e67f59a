import { afterAll, beforeAll, expect, test } from 'vitest';
import { isAlive } from '../../cli/stack/processes.js';
import { signal } from '../support/processes.js';
import { Project, stepNamed, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const ROWS = 60_000;
const day = (first, amount) =>
  ordersFile(project, Array.from({ length: ROWS }, (_, id) => `${first + id},n,town${id % 10},${amount}`).join('\n'));
const reached = (id, step) =>
  until(`${step} to start`, () =>
    stack.findRun(id).then(
      (run) => stepNamed(run, step).status !== 'pending',
      () => false,
    ),
  );
const slowShop = (name) =>
  writeShop(
    project,
    name,
    (_, files) =>
      (files['best.sql'] = 'select town, max(hash(range, twice)) as h from totals, range(10000000000000) group by all'),
  );

async function expectBothDays(name) {
  const sums = `select (select count(*) from ${name}.silver_orders) as a, (select sum(twice)::bigint from ${name}.totals) as b`;
  const expected = [[ROWS * 1.5, ROWS * 0.5 * 2 + ROWS * 2 * 2]];
  expect(await stack.postgres(sums)).toEqual(expected);
  expect(await stack.lake(sums)).toEqual(expected);
  expect(await stack.lake(`select count(*), count(distinct (_batch, _line)) from ${name}.bronze_orders`)).toEqual([
    [ROWS * 2, ROWS * 2],
  ]);
}

test('a worker killed mid-run is replaced, and the run finishes with the same tables', async () => {
  const folder = writeShop(project, 'killed');
  await stack.run(folder, [day(0, 1)]);
  const id = await stack.startRun(folder, [day(ROWS / 2, 2)]);
  for (const step of ['bronze merge', 'clean silver_orders', 'publish']) {
    await reached(id, step);
    signal(project, 'worker');
  }
  const run = await stack.finished(id);
  expect(run).toMatchObject({ status: 'completed', rows: { read: ROWS, accepted: ROWS, quarantined: 0 } });
  expect(run.steps.some(({ attempts }) => attempts > 1)).toBe(true);
  await expectBothDays('killed');
});

test('a run survives the death of Postgres, of Temporal and of the supervisor', async () => {
  const id = await stack.startRun(writeShop(project, 'outage'), [day(0, 1), day(ROWS / 2, 2)]);
  for (const [step, victim] of [
    ['clean silver_orders', 'postgres'],
    ['build doubled', 'temporal'],
    ['publish', 'supervisor'],
  ]) {
    await reached(id, step);
    signal(project, victim);
  }
  await until('a new supervisor', () => isAlive(project.stackFile().supervisor));
  const { status, error } = await stack.finished(id);
  expect([status, error]).toEqual(['completed', undefined]);
  // Its connections died with Postgres.
  await stack.store.lake.close();
  await expectBothDays('outage');
});

test('Ctrl-C cancels a run and interrupts its query, and leaves none of its rows to the next run', async () => {
  slowShop('slow');
  const command = project.start(['run', 'slow', ordersFile(project, '1,n,a,1'), '--json']);
  const id = await until('the run to start', () => /Run (\S+)/.exec(command.stderr)?.[1]);
  await reached(id, 'build best');
  command.child.kill('SIGINT');
  expect((await command.ended).code).toBe(1);
  expect(JSON.parse(command.stdout)).toMatchObject({ status: 'failed', error: 'The run was cancelled.' });
  expect((await stack.findRun(id)).status).toBe('cancelled');

  await stack.run(writeShop(project, 'slow'));
  expect(await stack.postgres('select * from slow.best')).toEqual([]);
});

test('a workflow terminated in Temporal does not block the runs behind it', async () => {
  const id = await stack.startRun(slowShop('ended'), [ordersFile(project, '1,n,a,1')]);
  await reached(id, 'build best');
  await stack.orchestrator.client.workflow.getHandle(id).terminate();
  expect((await stack.run(writeShop(project, 'ended'))).status).toBe('completed');
  expect((await stack.findRun(id)).error).toContain('terminated');
});
