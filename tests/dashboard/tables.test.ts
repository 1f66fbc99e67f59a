import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { card, launchBrowser, openPage, seriousFindings, settled } from './browser.js';

const project = new Project();
const TABLE = '/pipelines/weather/tables/readings';
let stack, browser, page, problems;

const button = (name, within = page) => within.getByRole('button', { name, exact: true });
const shows = (text, within = page) => within.getByText(text, { exact: true }).waitFor();

async function addFilter(column, operator, value) {
  await page.getByRole('combobox', { name: 'Column' }).selectOption(column);
  await page.getByRole('combobox', { name: 'Test' }).selectOption(operator);
  await page.getByLabel('Value').fill(value);
  await button('Add filter').click();
}

beforeAll(async () => {
  stack = await project.up();
  const columns = { id: { type: 'integer', required: true }, town: 'text', fahrenheit: 'number' };
  const definition = {
    sources: { raw: { columns, key: ['id'] } },
    tables: { readings: { key: ['id'], publish: true }, towns: { key: ['town'], publish: true } },
    dashboard: {
      filters: { town: { kind: 'choice', from: 'towns' } },
      columns: { tiny: { decimals: 2 }, share: { format: 'percent' } },
      panels: {
        whole: { kind: 'table', title: 'Whole', from: 'readings' },
        list: {
          kind: 'table',
          title: 'List',
          query: 'select id, id * 0.00011 as tiny, id * 0.00002 as share from readings order by id',
        },
      },
    },
  };
  const padding = Array.from({ length: 30 }, (_, at) => `${at} as extra_${at}`);
  const folder = project.writePipeline('weather', definition, {
    'readings.sql': `select id, town, (fahrenheit - 32) / 1.8 as celsius, 9007199254740992 + id as serial,
      'a\\b_' || id || '%!' as code, ${padding}, nullif(id % 7, 0) as weekday from raw`,
    'towns.sql': 'select town, count(*) as reading_count from readings group by town',
  });
  const rows = Array.from({ length: 100 }, (_, at) => [at + 1, at % 2 ? 'Bern' : 'Chur', at % 5 ? 50 : 71.6].join());
  await stack.run(folder, [project.write('raw.csv', ['id,town,fahrenheit', ...rows].join('\n'))]);
  browser = await launchBrowser();
  ({ page, problems } = await openPage(browser, stack.url, { viewport: { width: 1280, height: 800 }, hasTouch: true }));
});
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

test('a shortened number is marked, shows its exact value by keyboard or touch, and can be filtered for', async () => {
  const exact = String((71.6 - 32) / 1.8);
  await page.goto(TABLE);
  await button('≈22').first().press('Enter');
  await button(exact).tap();
  expect(await button(exact).count()).toBe(0);
  await button('≈22').first().tap();
  expect(await seriousFindings(page)).toEqual([]);
  await button('Filter').tap();
  await shows('Rows 1 to 15 of 20');
  expect(new URL(page.url()).searchParams.get('filter')).toBe(`celsius:eq:${exact}`);
});

test('an integer that is too large for a double keeps its digits', async () => {
  await page.getByRole('cell', { name: '9007199254740993' }).waitFor();
  await addFilter('serial', 'eq', '9007199254740993');
  await shows('Rows 1 to 1 of 1');
});

test('the last page survives a reload, and a filter or a sort goes back to the first', async () => {
  await page.goto(TABLE);
  await button('Last').click();
  await shows('Rows 91 to 100 of 100');
  await page.reload();
  await shows('Rows 91 to 100 of 100');
  expect(await page.locator('tbody td').first().textContent()).toBe('91');
  await addFilter('town', 'eq', 'Bern');
  await shows('Rows 1 to 15 of 50');
  await button('Next').click();
  await shows('Rows 16 to 30 of 50');
  await button('celsius').click();
  await shows('Rows 1 to 15 of 50');
  await page.goto(`${TABLE}?page=99`);
  await shows('Rows 91 to 100 of 100');
});

test.each(['id', '-id', 'weekday', '-weekday'])('numbered pages by %s hold each row once, in order', async (sort) => {
  const read = async (query) => (await stack.api(`/api${TABLE}?sort=${sort}&${query}`)).body;
  const pages = [];
  for (let number = 1; number <= 8; number++) pages.push(await read(`limit=15&page=${number}`));
  expect(pages.flatMap(({ rows }) => rows)).toEqual((await read('limit=100')).rows);
  expect(pages.map(({ next }) => next !== null)).toEqual([...Array(6).fill(true), false, false]);
  expect((await stack.api(pages[5].next)).body.rows).toEqual(pages[6].rows);
});

test('table panels keep their own pages over a reload, until a filter changes', async () => {
  const [whole, list] = [card(page, 'Whole'), card(page, 'List')];
  await page.goto('/pipelines/weather');
  await list.getByRole('row', { name: '1 0.00011 0.002%' }).waitFor();
  await button('Last', list).click();
  await button('Next', whole).click();
  await page.reload();
  await shows('Rows 11 to 20 of 100', whole);
  await shows('Rows 91 to 100 of 100', list);
  await page.getByRole('group', { name: 'Filters' }).getByRole('combobox').selectOption('Bern');
  await shows('Rows 1 to 10 of 50', whole);
  await shows('Rows 1 to 10 of 50', list);
});

test('the profile follows the filters', async () => {
  await page.goto(`${TABLE}?view=profile`);
  await shows('Rows: 100');
  await addFilter('town', 'eq', 'Bern');
  await shows('Rows that pass the filters: 50');
  expect(await page.getByRole('row', { name: /^town / }).innerText()).toMatch(/Bern\s+Bern\s+Bern \(50\)/);
  await addFilter('id', 'gt', '1000');
  await shows('None passes the filters.');
});

test.each([
  ['code:eq:a\\b_7%!', 1],
  ['code:contains:\\B_1', 12],
  ['code:contains:0%!', 10],
  ["town:ne:it's", 100],
  ['celsius:contains:.0', 0],
  ['weekday:blank', 14],
])('the profile and the rows agree on %s', async (filter, count) => {
  const query = new URLSearchParams({ filter });
  const [rows, profile] = [await stack.api(`/api${TABLE}?${query}`), await stack.api(`/api${TABLE}/profile?${query}`)];
  expect([rows.body.total, profile.body.rows]).toEqual([count, count]);
});

test('a profile refuses a value that does not suit its column', async () => {
  expect(await stack.api(`/api${TABLE}/profile?filter=id:eq:1.5`)).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining('does not suit its column') },
  });
});

test("a count's lineage reaches the source's rows, and a chosen column's graph comes into view", async () => {
  const graph = page.getByRole('group', { name: 'Graph of columns' });
  await page.goto('/pipelines/weather/tables/towns?view=columns&column=reading_count');
  await graph.getByRole('button', { name: 'rows of raw' }).waitFor();
  await graph.getByRole('button', { name: 'rows of readings' }).click();
  await shows('Rows 1 to 15 of 100');

  await button('Columns').click();
  await button('weekday').click();
  await graph.waitFor();
  await settled(page);
  const { y, height } = await graph.boundingBox();
  expect([y >= 0, y + height <= 800]).toEqual([true, true]);
});
