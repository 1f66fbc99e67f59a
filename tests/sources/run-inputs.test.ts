import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { writeOrders } from '../automation/orders.js';
import { Project, stepNamed, until } from '../support/project.js';
import { runSqlite } from '../support/sqlite.js';

const project = new Project();
let stack;
beforeAll(async () => void (stack = await project.up()));
afterAll(() => project.remove());

const APPEND = { mode: 'append', key: undefined };
const csv = (...rows) => ['id,town,amount', ...rows, ''].join('\n');
const file = (name, ...rows) => project.write(name, csv(...rows));
const post = async (path, body?, headers?) => (await stack.api(`/api/${path}`, { method: 'POST', body, headers })).body;
const upload = (name, fileName, ...rows) => post(`pipelines/${name}/files?name=${fileName}`, csv(...rows));
const start = async (name, options = {}) =>
  (await post(`pipelines/${name}/runs`, JSON.stringify(options), { 'content-type': 'application/json' })).id;
const run = async (name, options?) => stack.finished(await start(name, options));
const retry = async (id) => stack.finished((await post(`runs/${id}/retry`)).id);
const orders = (name) => stack.postgres(`select id, amount from ${name}.orders order by 1, 2`);
const batches = (name) => stack.lake(`select file, state from ${name}.batches order by position`);
const write = (name, source = {}, extras = {}) =>
  writeOrders(project, name, { files: { 'orders.sql': 'from sales' }, ...extras }, source);

/** Keeps a run from writing a table, or `batches`, for as long as `work` takes. */
const holding = (name, table, work) => withLease(stack.store.database, `${name}.${table}`, undefined, work);
const reached = (id, step) =>
  until(step, async () => stepNamed(await stack.findRun(id), step).status !== 'pending', 60);

async function cancel(id) {
  await post(`runs/${id}/cancel`);
  return stack.finished(id);
}

const cancelledAfterMerge = (name, begin) =>
  holding(name, 'orders', async () => {
    const id = await begin();
    await reached(id, 'clean orders');
    return cancel(id);
  });

test('a cancelled upload is left to no later run, whether its run was queued or had merged, and a retry reads it', async () => {
  write('fixed');
  await upload('fixed', 'orders.csv', '1,Rye,999', '2,Rye,999');
  const [merged, queued] = await holding('fixed', 'orders', async () => {
    const first = await start('fixed');
    await reached(first, 'clean orders');
    await upload('fixed', 'more.csv', '3,Rye,3');
    const second = await cancel(await start('fixed'));
    return [await cancel(first), second];
  });
  expect([merged, queued]).toMatchObject([
    { status: 'cancelled', rows: { read: 0 }, changes: { inserted: 0 } },
    { status: 'cancelled' },
  ]);
  const archived = ({ id }) => readdirSync(join(project.folder, '.headrace/inbox/fixed/.cancelled', id));
  expect([archived(merged), archived(queued)]).toEqual([['orders.csv'], ['more.csv']]);

  await upload('fixed', 'orders-fixed.csv', '1,Rye,5');
  expect((await run('fixed')).rows.read).toBe(1);
  expect(await orders('fixed')).toEqual([[1, 5]]);
  expect((await retry(queued.id)).rows.read).toBe(1);
  expect((await orders('fixed')).flat()).toEqual([1, 5, 3, 3]);
});

test('a run reads only what waited when it was created, and uploads load in the order of their arrival', async () => {
  write('ordered');
  const ids = await holding('ordered', 'batches', async () => {
    const empty = await start('ordered');
    for (const name of ['day10.csv', 'day2.csv']) file(`.headrace/inbox/ordered/${name}`, `1,${name},1`);
    await upload('ordered', 'z.csv', '1,Rye,2');
    await upload('ordered', 'a.csv', '1,Rye,3');
    return [empty, await start('ordered'), await start('ordered')];
  });
  const runs = await Promise.all(ids.map((id) => stack.finished(id)));
  expect(runs.map(({ rows }) => rows.read)).toEqual([0, 4, 0]);
  expect((await batches('ordered')).map(([name]) => name)).toEqual(['day2.csv', 'day10.csv', 'z.csv', 'a.csv']);
  expect(await orders('ordered')).toEqual([[1, 3]]);
});

test('a run cancelled as its merge commits has loaded nothing, and its retries load the rows once', async () => {
  const folder = write('midway', APPEND);
  await stack.run(folder, [file('same.csv', '1,Rye,5')]);
  await upload('midway', 'same.csv', '1,Rye,5');
  // The merge commits to the lake, and then waits for the row that notes the input's fate.
  const id = await stack.store.database.transaction(async (transaction) => {
    const id = await holding('midway', 'batches', async () => {
      const id = await start('midway', { again: true });
      await reached(id, 'bronze merge');
      await transaction.query('select from headrace.run_inputs where run_id = $1 for update', [id]);
      return id;
    });
    await until('the commit', async () => (await batches('midway')).length === 2, 60);
    await post(`runs/${id}/cancel`);
    return id;
  });
  expect(await stack.finished(id)).toMatchObject({ status: 'cancelled', rows: { read: 0 } });
  expect(await retry(id)).toMatchObject({ status: 'completed', rows: { read: 1 }, changes: { inserted: 1 } });
  expect(await retry(id)).toMatchObject({ status: 'completed', rows: { read: 0 } });
  expect((await orders('midway')).flat()).toEqual([1, 5, 1, 5]);
});

test('a retry reads a held upload again, and not those that were loaded beside it', async () => {
  await stack.run(write('held', APPEND), [file('first.csv', '1,Rye,1')]);
  await upload('held', 'good.csv', '2,Rye,2');
  await post('pipelines/held/files?name=short.csv', 'id,amount\n3,3\n');
  const failed = await run('held', { again: true });
  expect(failed).toMatchObject({ status: 'failed', rows: { read: 2, accepted: 1 } });
  const again = await retry(failed.id);
  expect(again).toMatchObject({ status: 'failed', rows: { read: 1 }, error: expect.stringContaining('held') });

  await stack.run(write('held', { ...APPEND, onMissingColumn: 'warn' }));
  expect(await retry(again.id)).toMatchObject({ status: 'completed', rows: { read: 1, accepted: 1 } });
  expect((await orders('held')).flat()).toEqual([1, 1, 2, 2, 3, 3]);
});

test('a retry after a failed check reads the corrected file, under the old date', async () => {
  const tables = { orders: { publish: true, checks: { modest: { expect: 'amount < 100' } } } };
  const folder = write('corrected', {}, { tables });
  await stack.run(folder, [file('start.csv', '1,Rye,1')]);
  const failed = await stack.run(folder, [file('day.csv', '2,Rye,999')], { date: '2024-02-02' });
  file('day.csv', '2,Rye,9');
  expect(await retry(failed.id)).toMatchObject({ status: 'completed', date: '2024-02-02', rows: { read: 1 } });
  expect((await orders('corrected')).flat()).toEqual([1, 1, 2, 9]);
});

test('cancelling brings back the batches that the run withdrew, and the rows that its snapshot deleted', async () => {
  const folder = write('undone', { mode: 'snapshot', history: true });
  await stack.run(folder, [file('one.csv', '1,Rye,1', '2,Rye,2')]);
  const history = await stack.lake('from undone.sales_history order by id');
  const [[batch]] = await stack.lake('select batch from undone.batches');
  await cancelledAfterMerge('undone', () =>
    stack.startRun(folder, [file('two.csv', '2,Rye,9')], { withdraw: [batch] }),
  );
  expect((await batches('undone')).flat()).toEqual(['one.csv', 'active', 'two.csv', 'withdrawn']);
  expect((await run('undone')).status).toBe('completed');
  expect((await orders('undone')).flat()).toEqual([1, 1, 2, 2]);
  expect(await stack.lake('from undone.sales_history order by id')).toEqual(history);
});

test('cancelling the first real rows brings back the sample that they displaced', async () => {
  const folder = write('sampled');
  const rows = ['1,Rye,1,true', '2,Rye,2,true', '3,Rye,3,true', '4,Rye,4,true', 'bad,Rye,5,true'];
  await stack.run(folder, [project.write('sample.csv', ['id,town,amount,headrace_sample', ...rows].join('\n'))]);
  const real = file('real.csv', '7,Rye,7');
  await cancelledAfterMerge('sampled', () => stack.startRun(folder, [real]));
  expect((await run('sampled')).status).toBe('completed');
  expect([(await orders('sampled')).length, (await stack.lake('from sampled.quarantine')).length]).toEqual([4, 1]);
  expect((await stack.run(folder, [real])).warnings.join()).toContain('first real rows');
  expect(await orders('sampled')).toEqual([[7, 7]]);
});

test("cancelling sets a connector's position back", async () => {
  const folder = write('pulled');
  project.write(
    'pipelines/pulled/pipeline.ts',
    `import { definePipeline } from 'headrace';
     async function* extract({ cursor = 0 }) {
       yield { rows: [{ id: cursor + 1, amount: 1 }], cursor: cursor + 1 };
     }
     export default definePipeline({
       sources: { sales: { columns: { id: 'integer', amount: 'integer' }, mode: 'append', extract } },
       tables: { orders: { publish: true } },
     });`,
  );
  rmSync(join(folder, 'towns.sql'));
  expect(await stack.run(folder, [], { inputs: undefined })).toMatchObject({ status: 'completed' });
  await cancelledAfterMerge('pulled', () => start('pulled'));
  await run('pulled');
  expect((await orders('pulled')).flat()).toEqual([1, 1, 2, 1]);
});

test('a run that is cancelled after its publication has committed ends as completed', async () => {
  const folder = write('late');
  // The publish step commits, and then waits for the run's own row.
  const id = await stack.store.database.transaction(async (transaction) => {
    const id = await holding('late', 'orders', async () => {
      const id = await stack.startRun(folder, [file('late.csv', '1,Rye,1')]);
      await reached(id, 'clean orders');
      await transaction.query('select from headrace.runs where id = $1 for no key update', [id]);
      return id;
    });
    await until('the publication', async () => (await orders('late').catch(() => [])).length > 0, 60);
    await post(`runs/${id}/cancel`);
    return id;
  });
  expect(await stack.finished(id)).toMatchObject({ status: 'completed', rows: { accepted: 1 } });
  expect(await batches('late')).toEqual([['late.csv', 'active']]);
});

test('a batch that failed its checks stays out of an erasure, is still known, and comes back with the next run', async () => {
  const tables = { orders: { publish: true, checks: { small: { query: 'from orders where amount > 100' } } } };
  const folder = write('unchecked', { history: true }, { tables });
  await stack.run(folder, [file('sound.csv', '1,Rye,1', '2,Rye,2')]);
  const doubtful = file('doubtful.csv', '1,Rye,9', '3,Rye,500', '4,Rye,4');
  expect((await stack.run(folder, [doubtful])).status).toBe('failed');
  expect(await project.headrace('erase', 'unchecked', 'sales', '--key', 'id=1', '--yes')).toMatchObject({ code: 0 });
  expect(await orders('unchecked')).toEqual([[2, 2]]);
  expect((await batches('unchecked')).flat()).toEqual(['sound.csv', 'active', 'doubtful.csv', 'deferred']);

  const next = await stack.run(folder, [doubtful, file('mended.csv', '3,Rye,3')]);
  expect(next).toMatchObject({ status: 'completed', rows: { read: 1 } });
  expect((await orders('unchecked')).flat()).toEqual([2, 2, 3, 3, 4, 4]);
});

const COLUMNS = { id: 'integer', town: 'text', amount: 'integer' };

/** A pipeline whose `orders` reads the one source `name`. With `fails`, its check never passes. */
const define = (pipeline, name, source = {}, fails = false) =>
  project.writePipeline(
    pipeline,
    {
      sources: { [name]: { columns: COLUMNS, key: ['id'], ...source } },
      tables: { orders: { publish: true, checks: fails ? { never: { query: 'from orders' } } : {} } },
    },
    { 'orders.sql': `from ${name}` },
  );

test('a source with rows cannot vanish, unless --allow-deletes is given and the run publishes', async () => {
  await stack.run(define('gone', 'sales'), [file('old.csv', '1,Rye,1')]);
  const fresh = file('new.csv', '2,Rye,2');
  const refused = await stack.run(define('gone', 'deals'), [fresh]);
  expect(refused.error).toContain("give deals renamedFrom: 'sales'");
  expect(await batches('gone')).toEqual([['old.csv', 'active']]);

  expect((await stack.run(define('gone', 'deals', {}, true), [fresh], { allowDeletes: true })).status).toBe('failed');
  expect(await stack.lake('select id from gone.bronze_sales')).toEqual([['1']]);
  expect((await stack.run(define('gone', 'deals'), [], { allowDeletes: true })).status).toBe('completed');
  expect([await orders('gone'), await batches('gone')]).toEqual([[[2, 2]], [['new.csv', 'active']]]);
  await expect(stack.lake('from gone.bronze_sales')).rejects.toThrow('does not exist');
});

test.each([
  ['upsert', {}],
  ['history', { history: true }],
])('renamedFrom carries a source over, and back after a failure or a revert (%s)', async (kind, options) => {
  const name = `renamed_${kind}`;
  const first = file('rows.csv', '1,Rye,1', '2,Rye,2', '3,Rye,3', '4,Rye,4', 'bad,Rye,5');
  await stack.run(define(name, 'sales', options), [first]);
  await project.headrace('erase', name, 'sales', '--key', 'id=4', '--yes');
  const ids = async () => (await orders(name)).map(([id]) => id);
  const renamed = { ...options, renamedFrom: 'sales' };

  expect((await stack.run(define(name, 'deals', renamed, true))).status).toBe('failed');
  expect(await stack.lake(`select count(*)::int from ${name}.bronze_sales`)).toEqual([[4]]);
  await upload(name, 'five.csv', '4,Rye,4', '5,Rye,5');
  expect((await run(name)).status).toBe('completed');
  expect(await ids()).toEqual([1, 2, 3, 5]);

  const folder = define(name, 'deals', renamed);
  expect((await project.json('diff', name)).tables.find((table) => table.name === 'orders').status).toBe('same');
  const deployed = await stack.run(folder, [first, file('six.csv', '4,Deal,4', '6,Rye,6')]);
  expect(deployed).toMatchObject({ status: 'completed', rows: { read: 2, accepted: 1 } });
  await stack.run(folder, [file('seven.csv', '7,Rye,7')]);
  expect(await ids()).toEqual([1, 2, 3, 5, 6, 7]);

  expect(await project.headrace('revert', name)).toMatchObject({ code: 0 });
  expect(await ids()).toEqual([1, 2, 3, 5, 6, 7]);
  expect(await stack.lake(`select distinct source from ${name}.batches`)).toEqual([['sales']]);
  expect(await stack.lake(`select count(*)::int from ${name}.quarantine where cause <> 'Erased'`)).toEqual([[1]]);
});

test("a renamed source keeps its connector's position", async () => {
  const database = { url: 'sqlite:shop.db', table: 'sales', cursor: 'id' };
  const folder = define('fetched', 'sales', { database });
  runSqlite(
    join(folder, 'shop.db'),
    "create table sales (id integer primary key, town text, amount integer); insert into sales values (1, 'Rye', 1)",
  );
  await stack.run(folder, [], { inputs: undefined });
  runSqlite(join(folder, 'shop.db'), "insert into sales values (2, 'Rye', 2)");
  const renamed = await stack.run(define('fetched', 'deals', { database, renamedFrom: 'sales' }), [], {
    inputs: undefined,
  });
  expect([renamed.rows.read, (await orders('fetched')).flat()]).toEqual([1, [1, 1, 2, 2]]);
});

test('a failed deployment that accepted more rows does not stop the runs of the live definition', async () => {
  await stack.run(define('looser', 'sales'), [file('strict.csv', '1,Rye,1')]);
  const loose = define('looser', 'sales', { columns: { ...COLUMNS, amount: 'text' } }, true);
  expect((await stack.run(loose, [file('loose.csv', '2,Rye,two', '3,Rye,three')])).error).toContain('never');
  const next = await run('looser');
  expect([next.status, next.warnings.join()]).toEqual(['completed', expect.stringContaining('2 stored rows went to')]);
  expect(await orders('looser')).toEqual([[1, 1]]);
});

test('a file that a failed deployment loaded as an upsert does not become a snapshot of the live definition', async () => {
  await stack.run(define('modes', 'sales', { mode: 'snapshot' }), [file('all.csv', '1,Rye,1', '2,Rye,2', '3,Rye,3')]);
  expect((await stack.run(define('modes', 'sales', {}, true), [file('few.csv', '3,Rye,9')])).error).toContain('never');
  const next = await run('modes');
  expect([next.status, next.warnings.join()]).toEqual(['completed', expect.stringContaining('Withdrew few.csv')]);
  expect((await orders('modes')).flat()).toEqual([1, 1, 2, 2, 3, 3]);
});
