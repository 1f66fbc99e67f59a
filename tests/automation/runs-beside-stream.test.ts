import { afterAll, expect, test } from 'vitest';
import { kafkaClient } from '../../engine/connectors/kafka/client.js';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { Project, stepNamed, until } from '../support/project.js';
import { send } from './broker.js';

const project = new Project();
afterAll(() => project.remove());

const define = (source, options = {}, checks = {}) =>
  project.writePipeline(
    'shop',
    {
      sources: { [source]: { columns: { id: 'integer' }, key: ['id'], history: true, ...options } },
      tables: { orders: { publish: true, checks } },
      stream: { topic: 'sales', source, table: 'orders' },
    },
    { 'orders.sql': `from ${source}` },
  );

test("a stream keeps its rows through a cancelled run and its source's renaming, whether that fails or not", async () => {
  const folder = define('sales');
  const stack = await project.up();
  const streaming = project.start(['stream', 'shop']);
  await until('the stream', () => /running/.test(streaming.stderr));
  const kafka = kafkaClient({ brokers: [`127.0.0.1:${project.stackFile().ports.kafka}`] });
  const idsAfter = async (id) => {
    await send(kafka, 'sales', [{ id }], 0);
    const ids = async () => (await stack.postgres('select id from shop.orders order by 1').catch(() => [])).flat();
    await until(`the row ${id}`, async () => (await ids()).includes(id));
    return ids();
  };
  expect(await idsAfter(1)).toEqual([1]);

  const cancelled = await withLease(stack.store.database, 'shop.orders', undefined, async () => {
    const id = await stack.startRun(folder, [project.write('extra.csv', 'id\n100\n')]);
    await until('the merge', async () => stepNamed(await stack.findRun(id), 'clean orders').status !== 'pending');
    await stack.orchestrator.cancel(id);
    return stack.finished(id);
  });
  expect([cancelled.status, await idsAfter(2)]).toEqual(['cancelled', [1, 2]]);

  const renamed = { renamedFrom: 'sales' };
  const failed = await stack.run(define('deals', renamed, { never: { expect: 'id < 0' } }));
  expect([failed.status, await idsAfter(3)]).toEqual(['failed', [1, 2, 3]]);
  const deployed = await stack.run(define('deals', renamed));
  expect([deployed.status, await idsAfter(4)]).toEqual(['completed', [1, 2, 3, 4]]);
  expect(await stack.lake('select count(*)::int from shop.bronze_deals')).toEqual([[5]]);
});
