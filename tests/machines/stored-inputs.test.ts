import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { writeOrders } from '../automation/orders.js';
import { Project, stepNamed, until } from '../support/project.js';
import { startS3 } from '../support/s3-server.js';

const project = new Project();
let s3, stack;
beforeAll(async () => {
  s3 = await startS3();
  Object.assign(project.env, s3.env);
  writeOrders(project, 'remote');
  stack = await project.up();
});
afterAll(async () => {
  await project.remove();
  await s3?.stop();
});

const post = async (path, body?) => (await stack.api(`/api/${path}`, { method: 'POST', body })).body;
const retry = async (id) => stack.finished((await post(`runs/${id}/retry`)).id);
const orders = async () => (await stack.postgres('select id, amount from remote.orders order by id')).flat();

/** Cancels the run that `begin` starts, once it has merged. */
const cancelled = (begin) =>
  withLease(stack.store.database, 'remote.orders', undefined, async () => {
    const id = await begin();
    await until('the merge', async () => stepNamed(await stack.findRun(id), 'clean orders').status !== 'pending');
    await post(`runs/${id}/cancel`);
    return stack.finished(id);
  });

test("in a lake on S3, a retry reads a cancelled run's uploads in their order of arrival, and a command's files", async () => {
  await post('pipelines/remote/files?name=z.csv', 'id,town,amount\n1,Rye,1');
  await post('pipelines/remote/files?name=a.csv', 'id,town,amount\n1,Rye,2');
  const uploaded = await cancelled(async () => (await post('pipelines/remote/runs')).id);
  const path = project.write('local.csv', 'id,town,amount\n2,Rye,3');
  const given = await cancelled(() => {
    const command = project.start(['run', 'remote', path]);
    return until('the run', () => /Run (\S+)/.exec(command.stderr)?.[1]);
  });
  rmSync(path);
  await stack.finished((await post('pipelines/remote/runs')).id);
  expect(await orders()).toEqual([]);

  expect([await retry(uploaded.id), await retry(given.id)]).toMatchObject([
    { rows: { read: 2 } },
    { rows: { read: 1 } },
  ]);
  expect(await orders()).toEqual([1, 2, 2, 3]);
  expect((await retry(given.id)).error).toContain('local.csv is no longer kept');
});

test('on S3 too, a staged file is read only by the run that names it, and a waiting one can be removed', async () => {
  const { id } = await post('pipelines/remote/files?name=staged.csv&staged=true', 'id,town,amount\n3,Rye,4');
  await post('pipelines/remote/files?name=wrong.csv', 'id,town,amount\n4,Rye,5');
  const { body: waiting } = await stack.api('/api/pipelines/remote/inbox');
  expect(waiting).toMatchObject([{ name: 'wrong.csv', bytes: 22 }]);
  await fetch(`${stack.url}/api/pipelines/remote/inbox/${waiting[0].id}`, { method: 'DELETE' });
  expect(await stack.finished((await post('pipelines/remote/runs')).id)).toMatchObject({ rows: { read: 0 } });
  const run = await cancelled(async () => (await post('pipelines/remote/runs', JSON.stringify({ uploads: [id] }))).id);
  await retry(run.id);
  expect(await orders()).toEqual([1, 2, 2, 3, 3, 4]);
});
