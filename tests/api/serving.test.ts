import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { registerStream, reportFigures } from '../../engine/runs/streams/status.js';
import { apiTypes, TYPES_FILE } from '../../scripts/write-api-types.js';
import { Project, until } from '../support/project.js';
import { ordersFile, shop, writeShop } from '../support/shop.js';

const project = new Project();
const SHOP = '/api/pipelines/shop';
const ORDERS = `${SHOP}/tables/silver_orders`;
const ODD_TOWNS = ["O'Hara \\ 100%", '=SUM(A1)', 'a:eq:b'];
const TOWNS = ['Bath', 'York', '', ...ODD_TOWNS];
// Each id occurs with a blank region too, so the key has blanks.
const orders = Array.from({ length: 36 }, (_, n) => [n >> 1, n % 2 ? 'north' : '', TOWNS[n % 6], (n * 7) % 5]);
let stack, folder, run;

const dashboard = {
  filters: { town: { kind: 'choice', from: 'silver_orders', default: ['York', 'Nowhere'] } },
  panels: {
    sales: { kind: 'figure', title: 'Sales', query: 'select count(*) as orders from silver_orders' },
    all: { kind: 'figure', title: 'All', query: 'select count(*) as orders from silver_orders', ignores: ['town'] },
    duckdb_only: { kind: 'table', title: 'Odd', query: 'select median(amount) as middle from silver_orders' },
  },
};
const writeWith = (name, declared) => writeShop(project, name, (definition) => (definition.dashboard = declared));
const query = (...pairs) => new URLSearchParams(pairs).toString();
const panelRows = async (path) => (await stack.api(`${SHOP}/panels/${path}`)).body.rows;

async function walk(path) {
  const rows = [];
  for (let next = path; next;) {
    const { body } = await stack.api(next);
    rows.push(...body.rows);
    next = body.next;
  }
  return rows;
}

/** Gathers a stream of server-sent events as it comes. */
async function listen(path, signal?) {
  const { body } = await fetch(stack.url + path, { signal });
  const heard = { text: '', ended: undefined };
  const sink = new WritableStream({ write: (text) => void (heard.text += text) });
  heard.ended = body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(sink)
    .catch(() => {});
  return heard;
}

beforeAll(async () => {
  folder = writeWith('shop', dashboard);
  stack = await project.up();
  run = await stack.run(folder, [ordersFile(project, ...orders.map((row) => row.join()), '99,north,Bath,<b>many</b>')]);
});
afterAll(() => project.remove());

describe('pages', () => {
  test('a day in a filter on a timestamp means the whole day, in the download too', async () => {
    const moments = `(1, timestamp '2016-02-07 23:59:59.999999'), (2, '2016-02-08'), (3, '2016-02-08 23:59:59.999999'), (4, '2016-02-09'), (5, null)`;
    const definition = { sources: {}, tables: { visits: { key: ['id'], publish: true } } };
    await stack.run(
      project.writePipeline('days', definition, { 'visits.sql': `from (values ${moments}) t(id, seen)` }),
    );
    const expected = { eq: '23', ne: '145', lt: '1', lte: '123', gt: '4', gte: '234' };
    const cases = [
      ...Object.entries(expected).map(([operator, ids]) => [[`seen:${operator}:2016-02-08`], ids]),
      [['seen:eq:2016-02-07', 'seen:eq:2016-02-09'], '14'],
      [['seen:eq:2016-02-08 00:00'], '2'],
    ];
    for (const [filters, ids] of cases) {
      const [path, search] = [
        '/api/pipelines/days/tables/visits',
        query(...filters.map((filter) => ['filter', filter])),
      ];
      const csv = await (await fetch(`${stack.url}${path}/csv?${search}`)).text();
      const shown = (await walk(`${path}?${search}`)).map(({ id }) => id);
      expect([shown.join(''), csv.match(/^\d/gm).join('')], search).toEqual([ids, ids]);
    }
  });

  test.each([
    ['silver_orders', '', 'id, region'],
    ['silver_orders', 'sort=town', 'town, id, region'],
    ['silver_orders', 'sort=-town', 'town desc nulls last, id desc, region desc nulls last'],
    ['silver_orders', 'sort=-amount', 'amount desc, id desc, region desc nulls last'],
    ['running', '', 'town, id, region'],
    ['totals', 'sort=-town', 'town desc'],
  ])('cursors walk %s?%s in order, through blanks and ties', async (table, sort, order) => {
    const expected = await stack.postgres(`select to_json(t) from shop.${table} t order by ${order}`);
    expect(expected.length).toBeGreaterThan(5);
    expect(await walk(`${SHOP}/tables/${table}?limit=5&${sort}`)).toEqual(expected.flat());
  });

  test.each([
    [['town:eq:Bath', 'town:eq:York'], 12],
    [['town:ne:Bath'], 30],
    [['town:blank'], 6],
    [['town:filled', 'id:lt:3'], 5],
    [['id:gte:16', 'id:lte:16'], 2],
    [['town:contains:%'], 6],
    [['town:contains:yOR'], 6],
    ...ODD_TOWNS.map((town) => [[`town:eq:${town}`], 6]),
  ])('the filters %j leave %i rows', async (filters, count) => {
    const path = `${ORDERS}?limit=4&${query(...filters.map((text) => ['filter', text]))}`;
    expect((await stack.api(path)).body.total).toBe(count);
    expect(await walk(path)).toHaveLength(count);
  });

  test.each([
    ['filter=twon:eq:Bath', 'Did you mean town?'],
    ['filter=town', 'column:operator:value'],
    ['filter=amount:gt:lots', 'does not suit its column'],
    ['filter=town:eq:%00', 'NUL'],
    ['sort=amount%20desc', 'has no column'],
    ['cursor=nonsense', 'first page'],
    ['limit=10001', 'limit'],
  ])('%s is refused with advice', async (parameters, advice) => {
    expect((await stack.api(`${ORDERS}?${parameters}`)).body).toMatchObject({
      statusCode: 400,
      message: expect.stringContaining(advice),
    });
  });

  test('a page is the JSON that Postgres would write, and follows a publication with other columns at once', async () => {
    const odd = `select * from (values
        (1, 'a"b\\n' || chr(9) || chr(10) || chr(11) || chr(1) || chr(8) || ' é日', true, 1e30::double, 1.50, 9007199254740993,
          date '2024-01-31', timestamp '2024-01-31 10:00:00.5', timestamptz '2024-01-31 10:00:00Z', ['x"', 'y\\'], {k: chr(10)}, interval 1 day),
        (2, '\\N', false, 'nan', -0.25, -1, '0044-03-15 (BC)', '0044-03-15 (BC) 10:00:00', null, [], null, null),
        (3, '', null, '-inf', null, null, 'infinity', '-infinity', null, null, null, null)
      ) t(id, "a ""text""", flag, ratio, price, big, day, moment, instant, list, nested, span)`;
    const publish = (sql) => {
      const definition = { sources: shop().definition.sources, tables: { odd: { key: ['id'], publish: true } } };
      return stack.run(project.writePipeline('values', definition, { 'odd.sql': sql }));
    };
    const page = async () => (await fetch(`${stack.url}/api/pipelines/values/tables/odd`)).text();
    const expected = async () =>
      `{"rows":[${(await stack.postgres('select row_to_json(t)::text from "values".odd t order by id')).join()}],"total":3`;
    expect((await publish(odd)).error).toBeUndefined();
    expect((await page()).split(',"page"')[0]).toBe(await expected());

    let isPublished = false;
    const publishing = publish(`select id, flag as renamed from (${odd})`).finally(() => (isPublished = true));
    for (; !isPublished; await sleep(100)) expect(await page()).toMatch(/^\{"rows":\[\{"id":1,/);
    await publishing;
    expect((await page()).split(',"page"')[0]).toBe(await expected());
  });

  test.each(['', '/csv', '/profile'])('a table that is not published gives nothing at %s', async (route) => {
    expect((await stack.api(`${SHOP}/tables/doubled${route}`)).status).toBe(404);
  });
});

test('a download follows the filters and the sort, and defuses formulas', async () => {
  const response = await fetch(`${stack.url}${ORDERS}/csv?filter=town:contains:sum&filter=id:lt:6&sort=-id`);
  expect(response.headers.get('content-disposition')).toMatch(/^attachment; filename="?silver_orders\.csv/);
  expect(await response.text()).toBe(
    "id,region,town,amount,situation_date\n5,,'=SUM(A1),0,2024-01-01\n2,,'=SUM(A1),3,2024-01-01\n",
  );
  expect((await stack.api(`${ORDERS}/csv?filter=id:eq:x`)).status).toBe(400);
});

test('lineage, profile and quarantine describe what the run left', async () => {
  expect((await stack.api(`${SHOP}/tables`)).body).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ name: 'silver_orders', inputs: ['orders'], publishedRows: 36 }),
      expect.objectContaining({ name: 'doubled', inputs: ['silver_orders'], publishedRows: null }),
    ]),
  );
  expect((await stack.api(`${ORDERS}/profile`)).body.columns[2]).toMatchObject({ name: 'town', nulls: 6, distinct: 5 });
  expect((await stack.api(`${SHOP}/quarantine`)).body).toMatchObject({
    total: 1,
    causes: [{ count: 1 }],
    rows: [{ line: 38, raw: '99,north,Bath,<b>many</b>' }],
  });
  expect((await stack.api(`${SHOP}/quarantine?cause=another`)).body).toMatchObject({ total: 0, rows: [] });
});

test('metrics count runs, steps, rows, quarantine and stream lag', async () => {
  await registerStream(stack.store.database, 'feed', 'orders', { brokers: [], clusterId: 'none' });
  await reportFigures(stack.store.database, 'feed', {
    messages: 9,
    quarantined: 0,
    lost: 0,
    lag: 4,
    rate: 1,
    notice: null,
    problem: null,
  });
  expect((await (await fetch(`${stack.url}/metrics`)).text()).split('\n')).toEqual(
    expect.arrayContaining([
      'headrace_runs_total{pipeline="shop",status="completed"} 1',
      'headrace_stream_lag{pipeline="feed",topic="orders"} 4',
      'headrace_rows_read_total{pipeline="shop"} 37',
      'headrace_rows_quarantined_total{pipeline="shop"} 1',
      'headrace_published_rows{pipeline="shop",table="silver_orders"} 36',
      expect.stringMatching(/^headrace_step_seconds_total\{pipeline="shop",step="publish"\} \d/),
    ]),
  );
});

describe('panels', () => {
  test('a filter has its default until it is set or cleared, and spares panels that ignore it', async () => {
    const { filters } = (await stack.api(`${SHOP}/dashboard`)).body;
    expect(filters[0].default).toEqual(['York']);
    expect(filters[0].choices.toSorted()).toEqual(TOWNS.filter(Boolean).sort());
    expect(await panelRows('sales')).toEqual([{ orders: 6 }]);
    expect(await panelRows('sales?filter=town:')).toEqual([{ orders: 36 }]);
    expect(await panelRows(`sales?${query(...ODD_TOWNS.map((town) => ['filter', `town:${town}`]))}`)).toEqual([
      { orders: 18 },
    ]);
    expect(await panelRows('all?filter=town:Bath')).toEqual([{ orders: 36 }]);
    expect((await stack.api(`${SHOP}/panels/sales?filter=twon:Bath`)).body.message).toContain('Did you mean town?');
  });

  test('SQL that only DuckDB takes fails its own panel, and says so', async () => {
    expect((await stack.api(`${SHOP}/panels/duckdb_only`)).body).toMatchObject({
      statusCode: 422,
      message: expect.stringContaining('Postgres refused the query of the panel duckdb_only'),
    });
  });

  test.each([
    [{ kind: 'figure', query: 'select id from doubled' }, 'Give doubled publish: true'],
    [{ kind: 'bar', query: 'select town, twice from totals', category: 'twon', value: 'twice' }, 'Did you mean town?'],
    [{ kind: 'line', query: 'select town from totals', x: 'town', value: 'town' }, 'town must be a number'],
    [{ kind: 'table', from: 'totals', ignores: ['day'] }, 'there is no filter day'],
    [{ kind: 'what-if', model: 'none', inputs: {} }, 'there is no model none'],
  ])('the panel %j is left out with its error when its file is saved', async (panel, advice) => {
    writeWith('edited', { panels: { wrong: { title: 'Wrong', ...panel } } });
    expect((await stack.api('/api/pipelines/edited/dashboard')).body).toMatchObject({
      panels: [],
      problems: [expect.stringContaining(advice)],
    });
  });

  test('a broken pipeline leaves the list of pipelines standing', async () => {
    project.write('pipelines/edited/pipeline.ts', 'export default {');
    const { body } = await stack.api('/api/pipelines');
    expect(body.filter(({ error }) => error).map(({ name }) => name)).toEqual(['edited']);
    expect(body.find(({ name }) => name === 'shop')).toMatchObject({
      lastRun: { id: run.id },
      publication: { revision: 1 },
    });
  });
});

test('a cancelled run can be retried, events follow it, and panels and cursors move on with its rows', async () => {
  const post = (path) => stack.api(path, { method: 'POST' });
  const listening = new AbortController();
  const all = await listen('/api/events', listening.signal);
  const first = (await stack.api(`${ORDERS}?limit=2`)).body;
  // The run cannot merge while another holds the ledger.
  const id = await withLease(stack.store.database, 'shop.batches', undefined, async () => {
    const held = await stack.startRun(folder, [ordersFile(project, '-1,north,York,1')]);
    expect((await post(`/api/runs/${held}/retry`)).status).toBe(409);
    expect((await post(`/api/runs/${held}/cancel`)).status).toBe(202);
    return held;
  });
  expect((await stack.finished(id)).status).toBe('cancelled');
  expect((await post(`/api/runs/${id}/cancel`)).status).toBe(409);

  const retried = (await post(`/api/runs/${id}/retry`)).body;
  const own = await listen(`/api/runs/${retried.id}/events`);
  await own.ended;
  expect(JSON.parse(own.text.trim().split('data: ').at(-1))).toMatchObject({ id: retried.id, status: 'completed' });
  await until('the event', () => all.text.includes('event: publication\ndata: {"pipeline":"shop","revision":2}'));
  listening.abort();

  expect((await stack.api(`/api/runs/${retried.id}/logs`)).body[0]).toMatchObject({
    step: 'ingest',
    message: 'started',
  });
  expect(await panelRows('sales')).toEqual([{ orders: 7 }]);
  expect((await stack.api(first.next)).body.rows.map((row) => row.id)).toEqual([1, 1]);
});

test("the page's client is typed by the API as it is; if not, run npm run api-types", async () => {
  expect(await apiTypes((await stack.api('/api/docs-json')).body)).toBe(readFileSync(TYPES_FILE, 'utf8'));
});

test('every route is in the manual', async () => {
  const manual = readFileSync(join(import.meta.dirname, '../../docs/api.md'), 'utf8');
  const paths = Object.keys((await stack.api('/api/docs-json')).body.paths);
  const written = paths.map((path) => path.replace('/api/pipelines/{pipeline}/', '…/').replace(/\{(\w+)\}/g, ':$1'));
  expect(written.filter((path) => !manual.includes(path))).toEqual([]);
});

describe('with tokens', () => {
  const tokens = { HEADRACE_TOKEN: 'a-token-for-writing', HEADRACE_READ_TOKEN: 'a-token-for-reading' };
  let command, url;
  const status = async (method, path, token?, headers = {}) =>
    (await fetch(url + path, { method, headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) } }))
      .status;

  beforeAll(async () => {
    const services = { DATABASE_URL: stack.store.database.url, TEMPORAL_ADDRESS: stack.orchestrator.settings.address };
    command = project.start(['api'], { env: { ...services, ...tokens } });
    url = await until('headrace api', () => /API +(http:\/\/[^/\s]+)/.exec(command.stdout)?.[1]);
  });

  test('another address is refused without a token', async () => {
    expect(await project.start(['api'], { env: { HEADRACE_HOST: '127.0.0.2' } }).ended).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('only with a token'),
    });
  });

  test.each([
    ['GET', '/health', undefined, 200],
    ['GET', '/pipelines/shop', undefined, 200],
    ['GET', ORDERS, undefined, 401],
    ['GET', '/table/', undefined, 401],
    ['GET', '/metrics', 'a-token-for-readin', 401],
    ['GET', `${ORDERS}?token=a-token-for-reading`, undefined, 401],
    ['GET', ORDERS, 'a-token-for-reading', 200],
    ['POST', `${SHOP}/runs`, 'a-token-for-reading', 403],
    ['POST', `${SHOP}/files?name=a.csv`, 'a-token-for-reading', 403],
    ['POST', `${SHOP}/models/none/predict`, 'a-token-for-reading', 400],
    ['POST', '/api/runs/none/cancel', 'a-token-for-writing', 404],
  ])('%s %s with the token %s gives %i', async (method, path, token, expected) => {
    expect(await status(method, path, token)).toBe(expected);
  });

  test('a cookie stands for its token, but not on the pages of other sites', async () => {
    const { headers } = await fetch(`${url}/api/session`, {
      method: 'POST',
      headers: { authorization: 'Bearer a-token-for-reading' },
    });
    expect(headers.get('set-cookie')).toMatch(/^headrace_session=[0-9a-f]{64}; Path=\/; HttpOnly; SameSite=Strict$/);
    const [cookie] = headers.get('set-cookie').split(';');
    expect(await status('GET', ORDERS, undefined, { cookie })).toBe(200);
    expect(await status('POST', `${SHOP}/runs`, undefined, { cookie })).toBe(403);
    expect(await status('GET', ORDERS, undefined, { cookie, origin: 'http://other.example' })).toBe(403);
  });

  test('a short token is refused', async () => {
    expect(await project.start(['api'], { env: { HEADRACE_READ_TOKEN: 'secret' } }).ended).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('HEADRACE_READ_TOKEN must be at least 16'),
    });
  });

  test('a session ends on signing out, whoever has its cookie, and by itself', async () => {
    const signIn = async (headers) =>
      (await fetch(`${url}/api/session`, { method: 'POST', headers })).headers.get('set-cookie')?.split(';')[0];
    const bearer = { authorization: `Bearer ${tokens.HEADRACE_TOKEN}` };
    const [first, second] = [await signIn(bearer), await signIn(bearer)];
    const statuses = () => Promise.all([first, second].map((cookie) => status('GET', ORDERS, undefined, { cookie })));
    expect([await statuses(), await signIn({ cookie: first })]).toEqual([[200, 200], undefined]);
    await status('DELETE', '/api/session', undefined, { cookie: first });
    expect(await statuses()).toEqual([401, 200]);
    await stack.postgres(`update headrace.sessions set expires_at = expires_at - interval '12 hours'`);
    expect(await statuses()).toEqual([401, 401]);
  });

  test('no token is printed, and Ctrl-C ends the API cleanly', async () => {
    command.child.kill('SIGINT');
    const { code, stdout, stderr } = await command.ended;
    expect(code).toBe(0);
    expect(stdout + stderr).not.toMatch(/a-token-for-(reading|writing)/);
  });
});
