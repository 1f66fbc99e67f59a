import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project, until } from '../support/project.js';
import { writeOrders } from './orders.js';

const SECRET = 'T0KEN-in-the-path';
const big = { query: 'from orders where amount >= 100', key: ['id'], message: '{town} sold {amount}', summaryAbove: 3 };
/** What the webhook was sent, with the status that it answered. */
const posts = [];
/** The statuses to answer before going back to 200. */
const refusals = [];
let webhook;
let project;
let folder;
let stack;
let fileCount = 0;

const file = (...rows) => project.write(`${++fileCount}.csv`, `id,town,amount\n${rows.join('\n')}\n`);
const listed = async (pipeline = 'shop') => (await stack.api(`/api/alerts?pipeline=${pipeline}`)).body;

/** What the webhook is sent for one run on `path`. */
async function postsFor(path) {
  const before = posts.length;
  await stack.run(folder, [path]);
  await until('delivery', async () => (await listed()).every(({ delivery }) => delivery !== 'pending'));
  return posts.slice(before).filter(({ body }) => body.alert.pipeline === 'shop');
}

beforeAll(async () => {
  webhook = createServer(async (request, response) => {
    const body = JSON.parse(await text(request));
    const status = (body.alert.pipeline === 'shop' && refusals.shift()) || 200;
    posts.push({ body, status, key: request.headers['idempotency-key'] });
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  await once(webhook, 'listening');
  project = new Project({ HEADRACE_WEBHOOK_URL: `http://127.0.0.1:${webhook.address().port}/${SECRET}` });
  folder = writeOrders(project, 'shop', { alerts: { big } });
});

afterAll(async () => {
  await project.remove();
  webhook.close();
});

test('a first load sends one summary, before a command that runs alone stops its services', async () => {
  const rows = Array.from({ length: 2000 }, (_, id) => `${id + 1000},Rye,100`);
  expect((await project.headrace('run', 'shop', file(...rows), '--date', '2024-01-01')).code).toBe(0);
  expect(posts.map(({ body }) => body.text)).toEqual([
    `shop: big starts with 2,000 rows:\n${'• Rye sold 100\n'.repeat(5)}and 1,995 more.`,
  ]);
  writeOrders(project, 'silent', { staleAfterHours: { sales: 0.0001 } });
  stack = await project.up();
});

test("each new row is delivered once, and its text cannot become Slack's markup", async () => {
  const sent = await postsFor(file('1,<!channel> & co,150', '2,Rye,5', '1000,Rye,900'));
  expect(sent.map(({ body }) => body.text)).toEqual(['shop: &lt;!channel&gt; &amp; co sold 150']);
  expect((await listed())[0]).toMatchObject({
    kind: 'row',
    name: 'big',
    message: '<!channel> & co sold 150',
    rows: [{ id: 1, amount: 150, situation_date: '2024-01-01' }],
    delivery: 'delivered',
    idempotencyKey: sent[0].key,
  });
});

test('a webhook that is down is tried again under the same key, and alerts keep their order', async () => {
  refusals.push(503, 429);
  const sent = await postsFor(file('3,Deal,300', '4,Deal,400'));
  expect(sent.map(({ status }) => status)).toEqual([503, 429, 200, 200]);
  expect(sent.map(({ key }) => key === sent[0].key)).toEqual([true, true, true, false]);
});

test('many new rows at once are one summary, and a final refusal is listed without the secret URL', async () => {
  refusals.push(404);
  const sent = await postsFor(file('5,A,100', '6,B,100', '7,C,100', '8,D,100'));
  expect(sent.map(({ body }) => body.text)).toEqual([expect.stringContaining('big has 4 new rows')]);
  expect((await listed())[0]).toMatchObject({ delivery: 'failed', error: 'The webhook answered 404' });
  expect(JSON.stringify(await listed())).not.toContain(SECRET);
});

test('a failed run alerts with its reason', async () => {
  const sent = await postsFor(project.write('foreign.csv', 'a,b\n1,2\n'));
  expect(sent.map(({ body }) => body.alert)).toMatchObject([
    { kind: 'failed run', message: expect.stringContaining('foreign.csv matches no source') },
  ]);
});

test('a source that stays silent alerts', async () => {
  await until('the stale source', () => posts.some(({ body }) => body.alert.kind === 'stale source'));
  expect(await listed('silent')).toMatchObject([{ name: 'sales', message: expect.stringContaining('never had any') }]);
});

test('a message that names no column of its query is refused when the pipeline compiles', async () => {
  const wrong = writeOrders(project, 'wrong', { alerts: { big: { ...big, message: '{twon}' } } });
  await expect(compilePipeline(wrong)).rejects.toThrow(
    'alerts.big.message: there is no column twon. Did you mean town?',
  );
});
