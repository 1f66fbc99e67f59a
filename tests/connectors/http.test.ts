import { afterAll, expect, test, vi } from 'vitest';
import { httpConnector } from '../../engine/connectors/http/connector.js';
import { CursorValues } from '../../engine/connectors/http/cursor.js';
import { secret } from '../../engine/index.js';
import { Project } from '../support/project.js';
import { never, startApi } from './api.js';
import { PLANTED } from './planted.js';
import { pullOnce } from './pull.js';

const project = new Project();
const [api, elsewhere] = [await startApi(), await startApi()];
const TOKEN = `${PLANTED}/token`;
vi.stubEnv('API_TOKEN', TOKEN);
afterAll(() => project.remove());

/** Serves `route`, and pulls from it. */
function pull(route, http = {}, source = {}, rest = {}) {
  api.routes['/rows'] = route;
  api.requests.length = 0;
  const orders = {
    columns: { id: 'integer' },
    key: ['id'],
    ...source,
    http: { url: `${api.origin}/rows`, retries: 0, ...http },
  };
  const definition = { sources: { orders }, tables: { copy: {} } };
  return pullOnce(httpConnector, project.writePipeline('shop', definition, { 'copy.sql': 'from orders' }), rest);
}

const ALL = [1, 2, 3, 4, 5].map((id) => ({ id }));
const TEXTS = ALL.map(({ id }) => [String(id)]);
const from = (start = 0) => ALL.slice(Number(start), Number(start) + 2);
const after = (start = 0) => (Number(start) + 2 < ALL.length ? Number(start) + 2 : null);

test.each([
  [
    'the Link header',
    {},
    ({ at }) => ({
      body: from(at),
      headers: after(at) ? { link: `</rows>; rel="first", <?at=${after(at)}>; rel="next"` } : {},
    }),
  ],
  [
    'a next URL',
    { rows: 'value', paging: { next: '@odata.nextLink' } },
    ({ at }) => ({ body: { value: from(at), '@odata.nextLink': after(at) && `/rows?at=${after(at)}` } }),
  ],
  [
    'a token',
    { rows: 'data.items', paging: { token: 'meta.next', param: 'at' } },
    ({ at }) => ({ body: { data: { items: from(at) }, meta: { next: after(at) } } }),
  ],
  [
    "the last row's id",
    { rows: 'data', paging: { token: 'data.-1.id', param: 'at', more: 'has_more' } },
    ({ at }) => ({ body: { data: from(at), has_more: after(at) !== null } }),
  ],
  ['page number', { paging: { page: 'p' } }, ({ p }) => ({ body: from((p - 1) * 2) })],
  [
    'offset, up to a total',
    { rows: 'data', paging: { offset: 'skip', total: 'count' } },
    ({ skip }) => (skip < 5 ? { body: { data: from(skip), count: 5 } } : { status: 404 }),
  ],
  [
    'page number, as CSV',
    { paging: { page: 'p' } },
    ({ p }) => ({ body: ['ID;x', ...from((p - 1) * 2).map(({ id }) => `${id};a`)].join('\n') }),
  ],
  ['nothing, as JSON Lines', {}, () => ({ body: ALL.map((row) => JSON.stringify(row)).join('\n') })],
])('pages are followed by %s', async (_, http, answer) => {
  expect(await pull(({ query }) => answer(query), http)).toMatchObject({ rows: TEXTS, warnings: [] });
});

test('values arrive exactly, nested ones by their paths, and what is no row is set aside', async () => {
  const columns = { id: 'integer', price: 'text', address_city: 'text', tags: 'text', note: 'text', colour: 'text' };
  const body = `[{"id": 9007199254740993, "Price": 1.10, "address": {"city": "NA"}, "tags": [0.10, {"a": null}], "note": "", "color": 1}, 7]`;
  expect(await pull(() => ({ body }), {}, { columns })).toMatchObject({
    rows: [['9007199254740993', '1.10', 'NA', '[0.10,{"a":null}]', '']],
    rejects: [{ line: 2, cause: 'Not a JSON object', raw: '7' }],
    warnings: ['orders: no row has the field colour. Did you mean color?'],
  });
});

test('429, 503, a silence and a cut-off answer are tried again, after the time that the API asks for', async () => {
  const answers = [
    { status: 429, headers: { 'retry-after': '0.2' } },
    never(),
    { status: 503, headers: { 'retry-after': new Date(0).toUTCString() } },
    { body: ALL },
  ];
  const lines = [];
  expect((await pull(() => answers.shift(), { retries: 3, timeoutSeconds: 1 }, {}, { lines })).rows).toEqual(TEXTS);
  expect(lines.slice(0, 3)).toEqual([
    'orders: the API answered 429; trying again in 0.2 s',
    'orders: the request failed: nothing came for 1 s; trying again in 1.0 s',
    'orders: the API answered 503; trying again in 0.0 s',
  ]);
  answers.push({ body: '[{"id": 1}, {"id' }, { body: ALL });
  expect((await pull(() => answers.shift(), { retries: 1 })).rows).toEqual(TEXTS);
});

test.each([
  [{ status: 500 }, /answered 500, in 1 try/],
  [{ status: 404 }, /answered 404/],
  [{ status: 429, headers: { 'retry-after': '7200' } }, /asks to wait 120 minutes/],
  [{ body: '' }, /the answer is empty/],
  [{ body: '<html>Log in</html>' }, /a web page/],
  [{ body: 'Service unavailable' }, /not whole JSON/],
  [{ body: { message: 'Oops' } }, /has no array at data/],
  [{ body: { data: [], errors: ['Too busy'] } }, /reported an error: \["Too busy"\]/],
  [{ body: { data: [], count: 5 } }, /ended after 2 rows of 5/],
  [{ body: { data: from(0), count: 5 } }, /repeats the rows of an earlier page, so the paging goes in a loop/],
])('a second page of %j is not taken for the end', async (second, message) => {
  const route = ({ query }) => (query.page === '1' ? { body: { data: from(0), count: 5 } } : second);
  const error = await pull(route, { rows: 'data', paging: { page: 'page', total: 'count' } }).catch((caught) => caught);
  expect(error).toMatchObject({ name: 'HeadraceError', message: expect.stringMatching(message) });
  expect(error.message).toMatch(/^orders, page 2: .* Nothing was loaded\.$/);
});

test('a link in a circle, undeclared pages, and rows that are not where they should be are explained', async () => {
  await expect(pull(() => ({ body: [], headers: { link: '</rows>; rel=next' } }))).rejects.toThrow(/goes in a loop/);
  const paged = () => ({ body: { results: ALL, meta: { next_cursor: 'abc' } } });
  await expect(pull(paged)).rejects.toThrow(/is not an array. Give rows: 'results'/);
  await expect(pull(paged, { rows: 'results' })).rejects.toThrow(/meta.next_cursor says that there are more pages/);
  await expect(pull(paged, { rows: 'results', paging: { next: 'meta.next_cursor' } })).rejects.toThrow(/is not a URL/);
  expect((await pull(paged, { rows: 'results', paging: 'none' })).rows).toEqual(TEXTS);
  await expect(pull(() => ({ body: [{ ids: 1 }] }))).rejects.toThrow(/no row has the field id. Did you mean ids\?/);
});

test('credentials go to the origin of the url, and follow no redirect or link to another', async () => {
  elsewhere.routes['/moved'] = () => ({ body: from(0), headers: { link: `<${api.origin}/rows?at=2>; rel=next` } });
  elsewhere.routes['/linked'] = () => ({ body: from(4) });
  const key = `key=${encodeURIComponent(TOKEN)}`;
  const route = ({ query }) =>
    query.at
      ? { body: from(2), headers: { link: `<${elsewhere.origin}/linked?${key}>; rel=next` } }
      : { status: 302, headers: { location: `${elsewhere.origin}/moved?${key}` } };
  const token = secret('API_TOKEN');
  const http = { url: `${api.origin}/rows?key=${token}`, auth: { bearer: token }, headers: { 'X-Api-Key': token } };
  expect((await pull(route, http)).rows).toEqual(TEXTS);
  const sent = { query: { key: TOKEN }, headers: { authorization: `Bearer ${TOKEN}`, 'x-api-key': TOKEN } };
  expect(api.requests).toMatchObject([sent, sent]);
  expect(elsewhere.requests).toHaveLength(2);
  expect(JSON.stringify(elsewhere.requests)).not.toContain(PLANTED);
});

test('a refusal that quotes the credential is shown without it', async () => {
  const route = ({ headers }) => ({ status: 401, body: `Bad login ${headers.authorization} (${TOKEN})` });
  await expect(pull(route, { auth: { basic: { user: 'ann', password: secret('API_TOKEN') } } })).rejects.toThrow(
    'the API answered 401 (Bad login Basic *** (***)). Check auth',
  );
  expect(api.requests[0].headers.authorization).toBe(`Basic ${btoa(`ann:${TOKEN}`)}`);
});

test.each([
  [{ auth: { bearer: TOKEN } }, {}, /http.auth.bearer: this holds a credential/],
  [{ headers: { 'X-Api-Key': TOKEN } }, {}, /http.headers.X-Api-Key: this holds a credential/],
  [{ url: 'example.com' }, {}, /starts with https/],
  [{ paging: { token: 'next' } }, {}, /token and param go together/],
  [{ cursor: { column: 'id', param: 'since' } }, { mode: 'snapshot' }, /needs mode 'upsert'/],
])('the options %j are refused', async (http, source, message) => {
  const error = await pull(never, http, source).catch((caught) => caught);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain(PLANTED);
});

test.each([
  ['timestamp', '2024-01-01T00:30:00.123+02:00', '2023-12-31T23:30:00.000+02:00'],
  ['timestamp', '2024-01-01 12:00:00', '2024-01-01 11:00:00'],
  ['timestamp', '2099-01-01T00:00:00Z', '2024-05-31T23:00:00Z'],
  ['timestamp', '1704110400000', '1704106800000'],
  ['date', '2024-01-02', '2024-01-01'],
  ['integer', '9007199254740993', '9007199254740893'],
])('after the %s %s, the API is asked from %s', (type, highest, since) => {
  expect(new CursorValues({}, { type, epoch: 'ms' }).since(highest, Date.UTC(2024, 5, 1))).toBe(since);
});
