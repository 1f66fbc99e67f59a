import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';

const project = new Project();
let stack;

const sources = {
  orders: {
    key: ['id'],
    columns: { id: { type: 'integer' }, town: { type: 'text' }, amount: { type: 'integer' }, code: { type: 'text' } },
  },
  visits: { columns: { page: { type: 'text' }, seconds: { type: 'integer' } } },
  towns: { key: ['name'], mode: 'snapshot', columns: { name: { type: 'text' }, people: { type: 'integer' } } },
};
const tables = {
  clean: {
    checks: {
      positive: { expect: 'amount > 0' },
      one_code: { unique: ['code'] },
      known: { references: { town: 'places.name' } },
      few: { rows: { max: 3 } },
    },
  },
  places: { checks: { inhabited: { expect: 'people > 0' } } },
  wide: { checks: { modest: { query: 'select id as order_id, cents from wide where cents > 5000' } } },
  by_town: { publish: true, checks: { gains: { expect: 'total > 0' } } },
  stays: { checks: { brief: { expect: 'seconds < 100' } } },
};
const files = {
  'clean.sql': 'select id, upper(town) as town, amount, code, situation_date from orders',
  'places.sql': 'select name, people, situation_date from towns',
  'wide.sql': 'select id, amount * 100 as cents, people from clean left join places on name = town',
  'by_town.sql': 'select town, sum(amount) as total from clean group by town',
  'stays.sql': 'select page, seconds, situation_date from visits',
};

beforeAll(async () => {
  stack = await project.up();
  const folder = project.writePipeline('shop', { sources, tables }, files);
  const run = (texts, date) =>
    stack.run(
      folder,
      Object.entries(texts).map(([name, text]) => project.write(name, text)),
      { date },
    );
  const first = {
    'orders1.csv': 'id,town,amount,code\n1,ely,5,a\n2,rye,5,b\n',
    'towns1.csv': 'name,people\nELY,10\nRYE,20\n',
    'visits1.csv': 'page,seconds\nhome,1\n',
  };
  expect((await run(first, '2024-01-01')).error).toBeUndefined();
  const second = {
    'orders2.csv': 'id,town,amount,code\n3,"two\nlines",60,a\n1,Ely,-7,z\n4,ely,-1,=b\n5,ely,2,b\n',
    'towns2.csv': 'name,people\nELY,10\nRYE,0\n',
    'visits2.csv': 'page,seconds\nhome,2\nhome,900\n',
  };
  expect((await run(second, '2024-01-02')).error).toContain('Checks page');
  // An earlier date loses to the row that is there.
  await run({ 'orders0.csv': 'id,town,amount,code\n4,ely,-3,y\n' }, '2023-12-31');
});
afterAll(() => project.remove());

const listed = async (check, query = '') => (await stack.api(`/api/pipelines/shop/checks/${check}${query}`)).body;

test.each([
  ['clean.positive', { id: 1, amount: -7, from: ['orders2.csv:4'] }, { id: 4, amount: -1, from: ['orders2.csv:5'] }],
  ['clean.one_code', { code: 'b', from: ['orders2.csv:6'] }],
  ['clean.known', { town: 'TWO\nLINES', from: ['orders2.csv:2'] }],
  ['clean.few', { row_count: 5, from: [] }],
  ['places.inhabited', { name: 'RYE', people: 0, from: ['towns2.csv:3'] }],
  ['wide.modest', { order_id: 3, cents: 6000, from: ['orders2.csv:2'] }],
  ['by_town.gains', { town: 'ELY', total: -6, from: ['orders2.csv:4', 'orders2.csv:5', 'orders2.csv:6'] }],
  ['stays.brief', { row_id: expect.any(String), seconds: 900, from: ['visits2.csv:3'] }],
])('the rows that break %s lead to their lines', async (check, ...expected) => {
  const { columns, rows, total, message } = await listed(check);
  expect(message).toBeUndefined();
  const found = rows.map(({ values, lines }) => ({
    ...Object.fromEntries(columns.map((name, at) => [name, values[at]])),
    from: lines.map(({ file, line }) => `${file}:${line}`),
  }));
  expect([found, total]).toEqual([expected, expected.length]);
});

test('they are paged and downloaded, and a check that does not fail has none', async () => {
  expect(await listed('clean.positive', '?limit=1&page=2')).toMatchObject({ rows: [{ values: [4, -1] }], total: 2 });
  expect(await (await fetch(`${stack.url}/api/pipelines/shop/checks/clean.positive/csv`)).text()).toBe(
    'id,amount,came_from\n1,-7,"orders2.csv, line 4"\n4,-1,"orders2.csv, line 5"\n',
  );
  expect((await listed('clean.other')).statusCode).toBe(404);
  expect((await fetch(`${stack.url}/api/pipelines/shop/checks/clean.other/csv`)).status).toBe(404);
});

test('the batches that wait for the checks are told from the published ones', async () => {
  const { rows } = (await stack.api('/api/pipelines/shop/batches?unpublished=true')).body;
  expect(rows.map(({ file }) => file).sort()).toEqual(['orders0.csv', 'orders2.csv', 'towns2.csv', 'visits2.csv']);
});
