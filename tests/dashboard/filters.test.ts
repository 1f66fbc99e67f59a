import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { card, launchBrowser, openPage, settled } from './browser.js';
import { misplacedLabels } from './labels.js';

const project = new Project();
let stack, browser;

const TOWNS = { Dayton: ['OH', 39.76, -84.19], Toledo: ['OH', 41.65, -83.54], Reno: ['NV', 39.53, -119.81] };
// Ten days of each town, on which it sells 1, 4, 9 and so on, times its number.
const sales = Object.entries(TOWNS).flatMap(([town, place], index) =>
  Array.from({ length: 10 }, (_, n) => [
    town,
    ...place,
    new Date(Date.UTC(2023, 11, 27 + n)).toISOString().slice(0, 10),
    n % 3 ? 'open' : 'promotion',
    (index + 1) * (n + 1) ** 2,
  ]),
);

const DAYS = 'day:2024-01-02..2024-01-03';
const RISE = 'amount - lag(amount) over (partition by town order by day)';
const DAILY = '(select day, sum(amount) as amount from sales group by day)';

/** By name: a query whose last column is compared, some filters, and that column's values. */
const RIGHT = {
  lag: [`select town, day, ${RISE} as rise from sales order by 1, 2`, [DAYS, 'state:NV'], [39, 45]],
  running_total: [
    'select day, sum(sum(amount)) over (order by day) from sales group by day order by 1',
    [DAYS],
    [840, 1224],
  ],
  running_total_of_a_state: [
    'select day, sum(sum(amount)) over (order by day) from sales group by day order by 1',
    [DAYS, 'state:NV'],
    [420, 612],
  ],
  moving_average: [
    `select d as date, avg(amount) over w from ${DAILY} days (d, amount) window w as (order by d rows 1 preceding) order by 1`,
    [DAYS],
    [255, 339],
  ],
  self_join: [
    'select a.town, a.day, b.amount from sales a join sales b on b.town = a.town and b.day = a.day - 6 order by 1, 2',
    [DAYS, 'state:NV'],
    [3, 12],
  ],
  range_join: [
    `select a.day, sum(b.amount) from ${DAILY} a join ${DAILY} b on a.day - b.day between 0 and 1 group by 1 order by 1`,
    [DAYS],
    [510, 678],
  ],
  on_a_calendar: [
    `select day, sum(amount) over (order by day rows 1 preceding)
     from (select d::date as day from generate_series((select min(day) from sales), (select max(day) from sales), interval '1 day') g (d)) calendar
     left join daily using (day) order by 1`,
    [DAYS],
    [510, 678],
  ],
  subquery: [
    `select day, (select amount from ${DAILY} b where b.day < a.day order by b.day desc limit 1) as before from ${DAILY} a order by 1`,
    [DAYS],
    [216, 294],
  ],
  shifted_join: [
    `with later as (select day + 1 as next, amount from ${DAILY} d)
     select day, later.amount from ${DAILY} d join later on next = day order by 1`,
    [DAYS],
    [216, 294],
  ],
  over_a_view: ['select day, lag(amount) over (order by day) from daily order by 1', [DAYS], [216, 294]],
  in_a_view: ['select sum(rise) from rises', [DAYS], [168]],
  in_a_view_of_a_view: ['select rise from largest_rise', [DAYS], [45]],
  by_another_calendar_column: [
    'select year, day, lag(sum(amount)) over (order by day) from sales group by 1, 2 order by 2',
    ['year:2024', 'day:..2024-01-01'],
    [150],
  ],
  with_days_left_out: ['select rise from rises order by day', ['status:promotion', 'state:NV'], [null, 21, 39, 57]],
  // These describe the chosen rows.
  share: [`select amount / sum(amount) over () * 678 from ${DAILY} d order by day`, [DAYS], [294, 384]],
  rank: [`select rank() over (order by day) from ${DAILY} d order by day`, [DAYS], [1, 2]],
  since_the_first_day: [
    `select amount - first_value(amount) over (order by day) from ${DAILY} d order by day`,
    [DAYS],
    [0, 90],
  ],
  last_day: ['select sum(amount) from sales where day = (select max(day) from sales)', [DAYS], [384]],
  within_each_year: [
    'select day, sum(sum(amount)) over (partition by year order by day) from sales group by year, day order by day',
    ['year:2024', DAYS],
    [510, 894],
  ],
  last_days: [
    'select sum(amount) from sales where day > (select max(day) - 2 from sales)',
    ['day:..2024-01-03'],
    [678],
  ],
  largest_first: [
    'select sum(sum(amount)) over (order by sum(amount) desc) from sales group by town order by 1',
    [DAYS],
    [339, 565, 678],
  ],
};

const REFUSED = {
  summed: [`select sum(rise) from (select ${RISE} as rise from sales) r`, 'the result lacks day'],
  by_month: [
    `select date_trunc('month', day) as day, lag(sum(amount)) over (order by date_trunc('month', day)) from sales group by 1`,
    'the result lacks day',
  ],
  limited: [`select town, day, ${RISE} as rise from sales order by 3 desc limit 1`, 'also has a limit'],
  ranked: [`select town, day, ${RISE} as rise, rank() over (order by amount) from sales`, 'also has rank'],
  week_before: ['select sum(amount) from sales where day = (select max(day) - 7 from sales)', 'the first or last day'],
};

/** By name: a query, and what it must say under a filter by day. */
const NOTES = {
  no_such_column: ['select sum(cost) from costs', { filter: 'day' }],
  beside: ['select sum(amount), (select count(*) from costs) from sales', { filter: 'day', tables: ['costs'] }],
  joined_totals: [
    'select town, sum(amount) - max(cost) from sales join costs using (town) group by 1',
    { filter: 'day', tables: ['costs'] },
  ],
  united: ['select amount from daily union all select cost from costs', { filter: 'day', tables: ['costs'] }],
  joined_names: ['select initial, sum(amount) from sales join costs using (town) group by 1', undefined],
};

const PLACES = 'select state, lat, lng, sum(amount) as amount from sales group by 1, 2, 3';
const charts = {
  points: { kind: 'point-map', query: PLACES, map: 'us-states', latitude: 'lat', longitude: 'lng', value: 'amount' },
  states: { kind: 'choropleth', query: PLACES, map: 'us-states', region: 'state', value: 'amount' },
  drilled: {
    kind: 'choropleth',
    query: 'select state, cost from costs',
    map: 'us-states',
    region: 'state',
    value: 'cost',
    sets: 'state',
    drillDown: {
      query: "select '39113' as fips, sum(amount) as n from sales",
      map: 'us-counties',
      region: 'fips',
      value: 'n',
    },
  },
  heat: {
    kind: 'heat-map',
    query: `select 'Substantial ' || extract(day from day)::integer % 5 as across, 'Very high in ' || town as down,
      1000 * sum(amount) as amount from sales group by 1, 2 order by 1, 2`,
    x: 'across',
    y: 'down',
    value: 'amount',
  },
};

beforeAll(async () => {
  const tables = Object.entries({ ...RIGHT, ...REFUSED, ...NOTES }).map(([name, [query]]) => [
    name,
    { kind: 'table', query, ignores: query.includes('year') ? [] : ['year'] },
  ]);
  const panels = {
    ...Object.fromEntries(tables),
    ignoring: { kind: 'table', query: REFUSED.summed[0], ignores: ['day', 'year', 'status', 'state'] },
  };
  const choice = { kind: 'choice', from: 'sales' };
  const definition = (some) => ({
    sources: {
      lines: {
        columns: {
          town: 'text',
          state: 'text',
          lat: 'number',
          lng: 'number',
          day: 'date',
          status: 'text',
          amount: 'integer',
        },
        key: ['town', 'day'],
      },
    },
    tables: { sales: { key: ['town', 'day'], publish: true }, costs: { publish: true } },
    dashboard: {
      filters: { day: { kind: 'dates', from: 'sales' }, year: choice, state: choice, status: choice },
      views: {
        daily: 'select day, sum(amount) as amount from sales group by day',
        rises: `select town, day, ${RISE} as rise from sales`,
        largest_rise: 'select rise from rises order by rise desc limit 1',
      },
      panels: Object.fromEntries(Object.entries(some).map(([name, panel]) => [name, { title: name, ...panel }])),
    },
  });
  const files = {
    'sales.sql': 'select *, year(day)::integer as year from lines',
    'costs.sql': 'select town, state, left(town, 1) as initial, sum(amount) // 2 as cost from sales group by all',
  };
  const file = project.write('sales.csv', ['town,state,lat,lng,day,status,amount', ...sales].join('\n'));
  stack = await project.up();
  await stack.run(project.writePipeline('queries', definition(panels), files), [file]);
  await stack.run(project.writePipeline('charts', definition({ ...charts, united: panels.united }), files), [file]);
  browser = await launchBrowser();
});
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

async function panel(name, filters, pipeline = 'queries') {
  const query = new URLSearchParams(filters.map((filter) => ['filter', filter]));
  const { status, body } = await stack.api(`/api/pipelines/${pipeline}/panels/${name}?${query}`);
  expect(status, body.message).toBe(200);
  return body;
}
const problems = async () => (await stack.api('/api/pipelines/queries/dashboard')).body.problems;

test.each(Object.entries(RIGHT))('a filter keeps the meaning of a row: %s', async (name, [, filters, values]) => {
  expect((await problems()).filter((problem) => problem.includes(`panels.${name}:`))).toEqual([]);
  const { rows } = await panel(name, filters);
  expect(rows.map((row) => Object.values(row).at(-1))).toEqual(
    values.map((value) => value && expect.closeTo(value, 6)),
  );
});

test.each(Object.entries(REFUSED))('a look-back that no filter can suit is refused: %s', async (name, [, reason]) => {
  const problem = (await problems()).find((each) => each.includes(`panels.${name}:`));
  expect(problem).toContain(reason);
  expect(problem).toContain("views, with day among its columns, or give the panel ignores: ['day']");
});

test('such a look-back is taken once the panel ignores the filters', async () => {
  expect(await panel('ignoring', [DAYS])).toMatchObject({
    rows: [{ 'sum(rise)': 594 }],
    unapplied: [{ filter: 'day' }],
  });
});

test.each(Object.entries(NOTES))('a panel says what a filter does not reach: %s', async (name, [, note]) => {
  expect((await panel(name, [DAYS])).unapplied).toEqual(note ? [note] : []);
});

test('the page notes a filter that misses a table, or the map that is drawn', async () => {
  const { page } = await openPage(browser, stack.url);
  await page.goto('/pipelines/charts?day=2024-01-02..');
  await card(page, 'united').getByText('Figures from costs are not filtered by “Day”.').waitFor();
  await card(page, 'drilled').getByText('Not filtered by “Day”.').waitFor();
  await page.getByRole('group', { name: 'Filters' }).getByLabel('State').selectOption('OH');
  await card(page, 'drilled').getByText('Not filtered').waitFor({ state: 'detached' });
});

test('maps zoom to the chosen state', async () => {
  const { page, problems: errors } = await openPage(browser, stack.url);
  await page.goto('/pipelines/charts?state=OH');
  await card(page, 'states').waitFor();
  await settled(page);
  const heights = await card(page, 'states')
    .locator('svg path')
    .evaluateAll((paths) => paths.map((path) => path.getBBox().height / path.ownerSVGElement.clientHeight));
  expect(Math.max(...heights)).toBeGreaterThan(0.8);
  // A point map is a canvas. Ohio is as tall as wide, where the whole country would reach its sides.
  const [across, down] = await card(page, 'points')
    .locator('canvas')
    .evaluate((canvas) => {
      const painted = (...line) => {
        const { data } = canvas.getContext('2d').getImageData(...line);
        return data.filter((value, index) => index % 4 === 3 && value > 0).length;
      };
      return [painted(0, canvas.height / 2, canvas.width, 1), painted(canvas.width / 2, 0, 1, canvas.height - 50)];
    });
  expect(across / down).toBeLessThan(1.2);
  expect(down).toBeGreaterThan(150);
  expect(errors).toEqual([]);
});

test("on a phone, a heat map's labels are whole and apart", async () => {
  const { page } = await openPage(browser, stack.url, { viewport: { width: 375, height: 800 } });
  await page.goto('/pipelines/charts');
  const labels = () => card(page, 'heat').locator('svg text').allTextContents();
  await expect.poll(labels, { timeout: 60_000 }).toEqual(expect.arrayContaining(['Substantial 0', 'Substantial 1']));
  expect(await misplacedLabels(card(page, 'heat'))).toEqual([]);
});
