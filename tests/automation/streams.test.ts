import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { CompressionTypes } from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connected, kafkaClient, orderlyProducer, prepareTopics } from '../../engine/connectors/kafka/client.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { currentFiles } from '../../engine/lake/store/catalog.js';
import { expireMicroBatches } from '../../engine/runs/streams/maintenance.js';
import { signal } from '../support/processes.js';
import { Project, until } from '../support/project.js';
import { committedMessages, createTopic, send, sendRaw } from './broker.js';
import { writeOrders } from './orders.js';

const project = new Project();
const pipeline = {
  stream: { topic: 'sales', source: 'sales', table: 'rated', outputTopic: 'rated', refreshSeconds: 3 },
  models: { size: { from: 'orders', label: 'town', features: { amount: 'number' }, trees: 2, depth: 2 } },
  tables: {
    rated: { key: ['id'], publish: true, checks: { sane: { expect: 'amount < 1e6' } } },
  },
  files: {
    'rated.sql': 'select id, amount, prediction, model_version from orders join size_scores using (id)',
    'sample.sql': "select range + 900000 as id, 'Rye' as town, 1 as amount from range(getvariable('row_count'))",
  },
};
const source = { sample: { file: 'sample.sql', rows: 20 } };
let folder;
let stack;
let kafka;
let streaming;
/** The id of every acceptable message that has been sent. */
const sentIds = [];

const sale = (id) => ({ id, town: id % 2 ? 'Rye' : 'Deal', amount: id % 2 ? 10 : 500 });
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);
const csv = (ids) => `id,town,amount\n${ids.map((id) => Object.values(sale(id)).join()).join('\n')}\n`;
const status = async () => (await stack.api('/api/streams')).body[0];
const alerts = async () => (await stack.api('/api/alerts')).body.map(({ message }) => message);
const count = async (table) => (await stack.postgres(`select count(*) from shop.${table}`))[0][0];
const outputPosition = async () => (await stack.postgres('select output_position from headrace.streams'))[0][0];

async function sendSales(ids, partition = 0) {
  sentIds.push(...ids);
  await send(kafka, 'sales', ids.map(sale), partition);
}

async function startStream() {
  streaming = project.start(['stream', 'shop']);
  await until('the stream', () => {
    if (streaming.code !== undefined) throw new Error(streaming.stderr);
    return /running/.test(streaming.stderr);
  });
}

async function stopStream() {
  streaming.child.kill('SIGINT');
  expect((await streaming.ended).code).toBe(0);
}

/** Waits for the output, then requires one message there, and one row in bronze, for each that was sent. */
async function expectEachOnce() {
  const accepted = `select coalesce(sum(rows_accepted), 0), max(position) from shop.batches where file = 'sales'`;
  await until('the output', async () => {
    const [[rows, position]] = await stack.lake(accepted);
    return rows >= sentIds.length && (await outputPosition()) >= position;
  });
  // Kafka acknowledges a commit before its messages can be read.
  const output = await until('the committed messages', async () => {
    const found = await committedMessages(kafka, 'rated');
    return found.length >= sentIds.length && found;
  });
  const sorted = (ids) => ids.toSorted((a, b) => a - b);
  expect(sorted(output.map(({ id }) => id))).toEqual(sorted(sentIds));
  expect(output.filter(({ id, prediction }) => prediction !== sale(id).town)).toEqual([]);
  const twice =
    'select _partition, _offset from shop.bronze_sales where _offset is not null group by all having count(*) > 1';
  expect(await stack.lake(twice)).toEqual([]);
}

beforeAll(async () => {
  folder = writeOrders(project, 'shop', pipeline, source);
  stack = await project.up();
  await project.headrace('run', 'shop', '--sample');
  await startStream();
  kafka = kafkaClient({ brokers: [`127.0.0.1:${project.stackFile().ports.kafka}`] });
}, 400_000);

afterAll(() => project.remove());

test('a message that cannot be a row goes to quarantine with its place, and does not drop the sample', async () => {
  await send(kafka, 'sales', ['{"id": 1', { id: 'x', amount: 1 }, null, '[1]', Buffer.from([123, 255, 125])], 2);
  await until('the messages', async () => (await status()).quarantined === 5);
  expect(await project.json('quarantine', 'shop')).toMatchObject([
    { file: 'sales, partition 2, offset 0', raw: '{"id": 1', reason: expect.stringContaining('not one JSON object') },
    { file: 'sales, partition 2, offset 1', reason: expect.stringContaining('id is "x", not a whole number') },
    ...[2, 3, 4].map((offset) => ({ file: `sales, partition 2, offset ${offset}` })),
  ]);
  expect(await count('rated')).toBe(20);
});

test('a first real message replaces the sample, and with no model yet it is kept and not sent on', async () => {
  sentIds.push(1);
  await send(kafka, 'sales', [
    { ID: '1', town: 'Rye', amount: 10, note: 'kept' },
    { ...sale(2), headrace_sample: 'x' },
  ]);
  await until('the row', async () => (await count('rated')) === 1);
  expect(await stack.postgres('select * from shop.rated')).toEqual([[1, 10, null, null]]);
  expect(await stack.postgres('select town, order_count from shop.towns')).toEqual([['Rye', 1]]);
  expect(await stack.lake(`select _message ->> 'note' from shop.bronze_sales where id = '1'`)).toEqual([['kept']]);
  expect(await committedMessages(kafka, 'rated')).toEqual([]);
});

test('rows are scored and sent once there is a model, and a file produced twice doubles no row', async () => {
  const ids = range(100, 1000);
  const file = project.write('sales.csv', `${csv(ids)}oops\n`);
  for (let round = 0; round < 2; round++) {
    expect((await project.headrace('produce', 'shop', file)).stdout).toContain('Sent 1,001 messages to sales');
    sentIds.push(...ids);
  }
  await expectEachOnce();
  expect(await stack.postgres('select count(*), count(model_version) as scored from shop.rated')).toEqual([
    [1001, 1001],
  ]);
  expect(await stack.lake(`select raw from shop.quarantine where raw = 'oops'`)).toHaveLength(2);
  await until(
    'the other tables',
    async () => (await stack.postgres('select sum(order_count)::int from shop.towns'))[0][0] === 1001,
  );
});

test('a batch run beside the stream passes its checks, and the messages of an aborted transaction are not read', async () => {
  await connected(orderlyProducer(kafka, { transactionalId: 'test' }), async (producer) => {
    const transaction = await producer.transaction();
    await transaction.send({ topic: 'sales', messages: [{ partition: 1, value: JSON.stringify(sale(666_666)) }] });
    await transaction.abort();
  });
  const id = await stack.startRun(folder, [project.write('batch.csv', csv(range(500_000, 100)))]);
  for (let next = 2000; !(await stack.findRun(id)).finishedAt; next += 2) await sendSales([next, next + 1], 1);
  expect(await stack.findRun(id)).toMatchObject({ status: 'completed', rows: { accepted: 100 } });
  await expectEachOnce();
  expect(await count('rated')).toBe(new Set(sentIds).size + 100);
});

test("killing the worker between Kafka's commit and ours, and then the broker, loses and doubles nothing", async () => {
  const before = await outputPosition();
  await stack.postgres(`
    create function hold_up() returns trigger language plpgsql as $$ begin perform pg_sleep(600); return new; end $$;
    create trigger hold_up before update of output_position on headrace.streams for each row execute function hold_up()`);
  await sendSales(range(10_000, 500));
  const sleeper = `from pg_stat_activity where wait_event = 'PgSleep'`;
  await until("Kafka's commit", async () => (await stack.postgres(`select pid ${sleeper}`)).length > 0);
  signal(project, 'worker');
  await stack.postgres(`select pg_terminate_backend(pid) ${sleeper}; drop trigger hold_up on headrace.streams`);
  expect(await outputPosition()).toBe(before);
  await sendSales(range(20_000, 500), 1);
  await until('the next worker', async () => (await outputPosition()) > before);

  await sendSales(range(30_000, 500), 2);
  const { pid } = signal(project, 'kafka');
  await until('the next broker', () => project.stackFile().processes.kafka.pid !== pid);
  await until('its answer', () =>
    connected(kafka.admin(), (admin) => admin.fetchTopicOffsets('sales')).catch(() => false),
  );
  await sendSales(range(40_000, 500));
  await expectEachOnce();
  expect(await count('rated')).toBe(new Set(sentIds).size + 100);
}, 400_000);

test('a row that fails a check is not published, and its correction lets the stream publish again', async () => {
  sentIds.push(50_000);
  await send(kafka, 'sales', [{ ...sale(50_000), amount: 2e6 }]);
  await until('the problem', async () => /The check sane/.test((await status()).problem));
  expect(await stack.postgres('select * from shop.rated where id = 50000')).toEqual([]);
  expect((await alerts())[0]).toContain('cannot publish');
  await sendSales([50_000]);
  await expectEachOnce();
  await until('the all clear', async () => (await status()).problem === null);
});

test('a stream publishes nothing of an edit that fails its checks, and follows one that is deployed or reverted', async () => {
  const edited = (checks) =>
    writeOrders(
      project,
      'shop',
      {
        ...pipeline,
        tables: { ...pipeline.tables, late: { checks } },
        files: {
          ...pipeline.files,
          'rated.sql': pipeline.files['rated.sql'].replace('amount', 'amount + 1 as amount'),
          'late.sql': 'from towns',
        },
      },
      source,
    );
  const amountOf = async (id) => {
    await sendSales([id]);
    const sql = `select amount::int from shop.rated where id = ${id}`;
    return (await until(`the sale ${id}`, async () => (await stack.postgres(sql))[0]))[0];
  };

  const failing = await stack.startRun(edited({ never: { expect: 'total < 0' } }));
  expect(await amountOf(400_001)).toBe(10);
  expect((await stack.finished(failing)).error).toContain('The check never');
  expect(await amountOf(400_003)).toBe(10);

  expect((await stack.run(edited({}))).status).toBe('completed');
  expect(await amountOf(400_005)).toBe(11);
  expect((await project.json('revert', 'shop')).status).toBe('completed');
  expect(await amountOf(400_007)).toBe(10);
  writeOrders(project, 'shop', pipeline, source);
  await expectEachOnce();
});

test('stopping leaves all tables in step, and micro-batches leave no runs and few ledger entries, files or snapshots', async () => {
  await sendSales(range(60_000, 10));
  await until('the rows', async () => (await stack.postgres('select id from shop.rated where id = 60009')).length > 0);
  await stopStream();
  await expectEachOnce();
  const rows = new Set(sentIds).size + 100;
  expect(await stack.postgres('select sum(order_count)::int from shop.towns')).toEqual([[rows]]);
  expect((await stack.api('/api/runs')).body).toHaveLength(5);
  const [[entries, read]] = await stack.lake(`select count(*), sum(rows_read) from shop.batches where file = 'sales'`);
  expect(entries).toBeLessThanOrEqual(5);
  expect(await status()).toMatchObject({ status: 'stopped', messages: read, quarantined: 8, lag: 0 });
  const files = await currentFiles(stack.store.database, [{ schema: 'shop', name: 'rated' }]);
  expect(files.length).toBeLessThan(4);

  const plan = await compilePipeline(folder);
  const snapshots = async () => (await stack.postgres('select count(*) from headrace_lake.ducklake_snapshot'))[0][0];
  const before = await snapshots();
  await stack.store.lake.withSession(undefined, (session) =>
    expireMicroBatches({ store: stack.store, plan, session }, 0),
  );
  expect(await snapshots()).toBeLessThan(before / 3);
  const [run] = (await stack.api('/api/runs')).body;
  expect(await stack.live('select count(*) from shop.orders where id >= 500000', run)).toEqual([[100]]);
});

test('a rebuild from the folded batches gives the same rows', async () => {
  const all = 'select id, town, amount from shop.orders order by id';
  const before = await stack.postgres(all);
  const files = { ...pipeline.files, 'orders.sql': 'select id, town, amount + 0 as amount, situation_date from sales' };
  expect((await stack.run(writeOrders(project, 'shop', { ...pipeline, files }, source))).status).toBe('completed');
  expect(await stack.postgres(all)).toEqual(before);
});

test('offsets lost to retention are reported, and the stream goes on across new runs of its workflow', async () => {
  const [{ baseOffset }] = await send(kafka, 'sales', range(70_000, 7).map(sale));
  const end = Number(baseOffset) + 7;
  await connected(kafka.admin(), async (admin) => {
    await admin.fetchTopicOffsets('sales');
    await admin.deleteTopicRecords({ topic: 'sales', partitions: [{ partition: 0, offset: String(end) }] });
  });
  const { client } = stack.orchestrator;
  const firstRun = async () => (await client.workflow.getHandle(stack.orchestrator.streamId('shop')).describe()).runId;
  await stack.orchestrator.startStream('shop', 2);
  const first = await firstRun();
  await startStream();
  await until('a new run', async () => (await firstRun()) !== first);
  await sendSales([80_000]);
  await expectEachOnce();
  expect((await status()).lost).toBe(7);
  expect((await alerts())[0]).toContain(`sales, partition 0: 7 offsets, ${baseOffset} to ${end - 1}, were deleted`);
  expect((await project.headrace('stream', 'shop', '--stop')).stdout).toContain('7 lost');
  expect((await streaming.ended).code).toBe(0);
});

test('a topic that was made anew is read from its start, even when it has outgrown the old offset', async () => {
  const ids = range(1_000_000, 6000);
  await connected(kafka.admin(), (admin) => admin.deleteTopics({ topics: ['sales'] }));
  await until('the new topic', () => prepareTopics(kafka, ['sales'], 3).catch(() => false));
  await send(kafka, 'sales', ids.map(sale));
  await startStream();
  await until('the rows', async () => (await count(`rated where id = ${ids.at(-1)}`)) === 1);
  expect(await count('rated where id >= 1000000')).toBe(ids.length);
  expect(await alerts()).toContainEqual(expect.stringContaining('sales, partition 0 no longer holds what was read'));
});

describe('a stream of changes', () => {
  const framed = (body) => Buffer.concat([Buffer.from([0, 0, 0, 0, 7]), Buffer.from(body)]);
  const ids = () =>
    stack.postgres('select id::text from till.orders order by id').then(
      (rows) => rows.join(),
      () => '',
    );
  const figures = async () => (await stack.api('/api/streams')).body.find(({ pipeline }) => pipeline === 'till');
  const alerted = (pattern) =>
    until(`an alert like ${pattern}`, async () => (await alerts()).find((text) => pattern.test(text)));

  beforeAll(async () => {
    await stopStream();
    await createTopic(kafka, 'changes');
    const stream = {
      topic: 'changes',
      source: 'sales',
      table: 'orders',
      outputTopic: 'changed',
      tombstones: 'delete',
      stallSeconds: 1,
    };
    writeOrders(project, 'till', { stream });
    project.start(['stream', 'till']);
  });

  test('framed JSON is read, a tombstone deletes its key, and Avro is named', async () => {
    const big = '9007199254740993';
    const rows = [1, 2, 3, 4, big].map((id) => ({ value: framed(`{"id":${id},"town":"Rye","amount":1}`) }));
    await sendRaw(kafka, 'changes', rows);
    await until('the rows', async () => (await ids()) === `1,2,3,4,${big}`);
    const keys = [framed('{"ID":1}'), '2', `[${big}]`, '{"other":3}', null];
    await sendRaw(kafka, 'changes', [
      ...keys.map((key) => ({ key, value: null })),
      { value: framed('\x02\x06Rye\x02') },
    ]);
    await until('the deletions', async () => (await ids()) === '3,4');
    expect((await stack.lake('select cause from till.quarantine order by line')).flat()).toEqual([
      'A tombstone without a readable key',
      'A tombstone without a readable key',
      'Avro or Protobuf',
    ]);
  });

  test('a key is erased beside the stream, which turns it away from then on', async () => {
    expect(await project.json('erase', 'till', 'sales', '--key', 'id=3', '--yes')).toMatchObject({
      status: 'completed',
    });
    await send(kafka, 'changes', [sale(3), sale(2)]);
    await until('the later message', async () => (await ids()) === '2,4');
    expect(await stack.lake(`select count(*) from till.bronze_sales where id = '3'`)).toEqual([[0]]);
  });

  test('a large row is sent on compressed, and one that the output topic cannot take holds up no other', async () => {
    const large = (id, town) => [{ value: JSON.stringify({ id, town, amount: 1 }) }];
    await sendRaw(kafka, 'changes', large(5, 'x'.repeat(1_200_000)), { compression: CompressionTypes.GZIP });
    await connected(kafka.admin(), (admin) =>
      admin.alterConfigs({
        resources: [{ type: 2, name: 'changes', configEntries: [{ name: 'max.message.bytes', value: '3000000' }] }],
      }),
    );
    const noise = large(6, randomBytes(1_200_000).toString('base64'));
    await until('the larger limit', () => sendRaw(kafka, 'changes', noise).catch(() => false));
    await send(kafka, 'changes', [sale(7)]);
    await alerted(/1 row could not be sent to changed.*\[6\]/);
    const later = async () => (await committedMessages(kafka, 'changed')).filter(({ id }) => id >= 5 && id <= 7);
    await until('the output', async () => (await later()).some(({ id }) => id === 7));
    expect((await later()).map(({ id, town }) => `${id} ${town.length}`).sort()).toEqual(['5 1200000', '7 3']);
  });

  test('a high share of rejected messages raises an alert', async () => {
    await send(kafka, 'changes', Array(100).fill('oops'));
    expect(await alerted(/of changes were rejected/)).toContain('more than 25%');
  });

  test('a partition that an open transaction holds up raises an alert, and goes on when that ends', async () => {
    await connected(orderlyProducer(kafka, { transactionalId: 'slow' }), async (producer) => {
      const transaction = await producer.transaction();
      await transaction.send({ topic: 'changes', messages: [{ value: JSON.stringify(sale(8)) }] });
      await alerted(/changes, partition 0 has later messages.*transaction open/);
      await transaction.commit();
    });
    await until('the row', async () => (await ids()).endsWith('8') && (await figures()).problem === null);
  });
});

describe("a topic of Debezium's", () => {
  // The envelope and the placeholders are those that Debezium 3.2 wrote for a Postgres table.
  const UNCHANGED = '__debezium_unavailable_value';
  const BYTES = 'X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==';
  const placeholders = {
    body: UNCHANGED,
    scan: BYTES,
    tags: [UNCHANGED],
    counts: [...Buffer.from(UNCHANGED)],
    uuids: ['b68a35a7-17ad-35b3-af2a-ae46edb4545a'],
    pages: [BYTES],
    pairs: JSON.stringify({ [UNCHANGED]: UNCHANGED }),
    hexed: Buffer.from(UNCHANGED).toString('hex'),
  };
  const large = Object.keys(placeholders);
  const filled = (text) => Object.fromEntries(large.map((name) => [name, `${text} ${name}`]));
  const event = (op, id, after) => ({
    key: id && JSON.stringify({ id }),
    value: JSON.stringify({
      before: op === 'd' ? { id } : null,
      after: after ? { id, ...after } : null,
      source: { version: '3.2.0.Final', connector: 'postgresql', table: 'notes' },
      transaction: null,
      op,
      ts_ms: 1798732924469,
    }),
  });
  const flat = (id, row) => ({ value: JSON.stringify({ id, ...row }) });
  const published = (columns, id) => stack.postgres(`select ${columns} from wiki.pages where id = ${id}`);
  const causes = async () => (await stack.lake('select cause from wiki.quarantine order by line')).flat();
  let wiki;
  let marker = 1000;

  /** Sends one micro-batch, and waits until it is published. */
  async function deliver(...messages) {
    await sendRaw(kafka, 'notes', [...messages, flat(++marker, {})]);
    await until('the messages', async () => (await published('id', marker).catch(() => [])).length > 0);
  }

  beforeAll(async () => {
    await createTopic(kafka, 'notes');
    const columns = { id: 'integer', views: 'integer', ...Object.fromEntries(large.map((name) => [name, 'text'])) };
    project.writePipeline(
      'wiki',
      {
        sources: { notes: { columns, key: ['id'] } },
        tables: { pages: { publish: true } },
        stream: { topic: 'notes', source: 'notes', table: 'pages', tombstones: 'delete' },
      },
      { 'pages.sql': 'from notes' },
    );
    await stack.run(join(project.folder, 'pipelines/wiki'), [project.write('notes.csv', 'ID,Body\n09,from a file\n')]);
    wiki = project.start(['stream', 'wiki']);
  });

  afterAll(async () => {
    wiki.child.kill('SIGINT');
    await wiki.ended;
  });

  test('change events give their rows exactly, nulls included, and a delete event removes one', async () => {
    const long = event('r', 1, { views: 7, body: `{"after": {}} ${UNCHANGED}`, tags: ['a', 'b'] });
    await deliver(
      { ...long, value: long.value.replace('"views":7', '"views":9007199254740993') },
      event('c', 2, { views: 1, body: 'x' }),
      event('u', 2, { views: 2, body: null, _body: 'another column' }),
      event('c', 3, { views: 1 }),
      event('d', 3),
    );
    expect(await stack.postgres('select views::text, body, tags from wiki.pages where id < 9 order by id')).toEqual([
      ['9007199254740993', `{"after": {}} ${UNCHANGED}`, '["a","b"]'],
      ['2', null, null],
    ]);
  });

  test("each form of the placeholder keeps the key's last value, and the row's other changes land", async () => {
    await deliver(
      event('c', 4, { views: 1, ...filled('old') }),
      event('u', 4, { views: 1, ...filled('four') }),
      event('c', 5, { views: 1, ...filled('old') }),
      event('u', 5, { views: 'many', ...filled('five') }),
    );
    await deliver(
      event('u', 4, { views: 2, ...placeholders }),
      flat(5, { views: 2, ...placeholders }),
      event('c', 6, { views: 1, ...filled('six') }),
      event('u', 6, { views: 2, ...placeholders, body: 'edited' }),
      event('u', 6, { views: 3, ...placeholders }),
      event('u', 9, { views: 2, body: UNCHANGED, scan: '' }),
    );
    const all = ['views', ...large].join();
    expect(await published(all, 4)).toEqual([[2, ...Object.values(filled('four'))]]);
    expect(await published(all, 5)).toEqual([[2, ...Object.values(filled('five'))]]);
    expect(await published(all, 6)).toEqual([[3, ...Object.values({ ...filled('six'), body: 'edited' })]]);
    expect(await published('views, body', 9)).toEqual([[2, 'from a file']]);
    expect(await causes()).toEqual(['views is not a whole number']);
  });

  test('a placeholder with no earlier value goes to quarantine with an alert, and what it changed is not lost', async () => {
    await deliver(
      event('d', 4),
      { key: '{"id":4}', value: null },
      event('c', 4, { views: 3, ...placeholders }),
      event('u', 9, { views: 3, body: 'newer', tags: [UNCHANGED] }),
    );
    expect(await published('views', 4)).toEqual([]);
    expect(await published('views, body', 9)).toEqual([[2, 'from a file']]);
    expect((await causes()).slice(1)).toEqual(Array(2).fill('A large value is unavailable'));
    expect(await alerts()).toContainEqual(expect.stringMatching(/2 messages went to quarantine.*REPLICA IDENTITY/));
    await deliver(event('u', 9, { views: 4, body: UNCHANGED, tags: ['a'] }));
    expect(await published('views, body', 9)).toEqual([[4, 'newer']]);
  });

  test('each TRUNCATE raises an alert', async () => {
    await deliver(event('t', null), event('t', null));
    const truncated = /^notes, partition 0, offset \d+: The table was truncated/;
    expect((await alerts()).filter((message) => truncated.test(message))).toHaveLength(2);
  });
});

test('a message with an unreadable value or in another currency goes to quarantine, and the stream goes on', async () => {
  project.writePipeline(
    'kiosk',
    {
      sources: { takings: { columns: { id: 'integer', fee: 'decimal' }, key: ['id'] } },
      tables: { fees: { publish: true } },
      stream: { topic: 'takings', source: 'takings', table: 'fees' },
    },
    { 'fees.sql': 'select id, fee from takings' },
  );
  const kiosk = project.start(['stream', 'kiosk']);
  await until('the stream', () => /running/.test(kiosk.stderr));
  const fees = () => stack.postgres('select id, fee::text from kiosk.fees order by id').catch(() => []);
  await send(kafka, 'takings', [{ id: 1, fee: '$5' }], 0);
  await until('the first row', async () => (await fees()).length === 1);
  await send(
    kafka,
    'takings',
    [
      { id: 1, fee: '5 k' },
      { id: 1, fee: '€7' },
      { id: 2, fee: '$6' },
    ],
    0,
  );
  await until('the last row', async () => (await fees()).length === 2);
  kiosk.child.kill('SIGINT');
  await kiosk.ended;
  expect(await fees()).toEqual([
    [1, '5.00'],
    [2, '6.00'],
  ]);
  expect(await stack.lake('select cause from kiosk.quarantine order by line')).toEqual([
    ['fee is not a number'],
    ['fee is not in USD'],
  ]);
});

test('a change feed deletes rows and keeps their history, and a value that becomes null raises a warning', async () => {
  const source = {
    columns: { id: 'integer', op: 'text', age: 'integer' },
    key: ['id'],
    deleteWhen: "op = 'd'",
    onUnreadable: 'null',
    history: true,
  };
  project.writePipeline(
    'feed',
    {
      sources: { people: source },
      tables: { ages: { publish: true } },
      stream: { topic: 'people', source: 'people', table: 'ages', refreshSeconds: 1 },
    },
    { 'ages.sql': 'select id, age from people' },
  );
  const feed = project.start(['stream', 'feed']);
  await until('the stream', () => /running/.test(feed.stderr));
  const hasAges = (text) =>
    stack.postgres('select * from feed.ages order by id').then(
      (rows) => JSON.stringify(rows) === text,
      () => false,
    );
  await send(
    kafka,
    'people',
    [
      { id: 1, age: 30 },
      { id: 2, age: 'old' },
    ],
    0,
  );
  await until('both rows', () => hasAges('[[1,30],[2,null]]'));
  await until('the warning', async () => (await alerts()).some((message) => /age is "old"/.test(message)));
  await send(kafka, 'people', [{ id: 1, op: 'd' }], 0);
  await until('the deletion', () => hasAges('[[2,null]]'));
  feed.child.kill('SIGINT');
  await feed.ended;
  expect(await stack.lake('select id, valid_to is null from feed.people_history order by id')).toEqual([
    [1, false],
    [2, true],
  ]);
});
