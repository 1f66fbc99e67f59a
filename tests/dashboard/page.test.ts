import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { registerStream, reportFigures } from '../../engine/runs/streams/status.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Project, shipped, until } from '../support/project.js';
import { card, launchBrowser, openPage, seriousFindings, settled, shows } from './browser.js';
import { misplacedLabels } from './labels.js';

const project = new Project();
const MARKUP = '<img src=x onerror=alert(1)> & "co"';
const PIPELINES = ['accidents', 'covid_risk', 'covid_world', 'incidents', 'vaccination'];
let stack, browser, page, problems, biUrl;

const count = (number) => Number(number).toLocaleString('en-US');
const one = async (sql) => (await stack.postgres(sql))[0];
const button = (name, within = page) => within.getByRole('button', { name, exact: true });
const runEnds = (status) => shows(card(page, 'Summary'), { Status: status });

async function sample(pipeline, ...options) {
  const path = join(project.folder, `${[pipeline, ...options].join('')}.csv`);
  await project.headrace('sample', pipeline, ...options, '--out', path);
  return path;
}

async function asBiRole(sql, connectionString = biUrl) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return client.query(sql).finally(() => client.end());
}

beforeAll(async () => {
  stack = await project.up();
  const runSample = async (name, ...options) => stack.run(shipped(name), [await sample(name, ...options)]);
  await runSample('vaccination');
  // One pipeline publishes before the role exists, and the others after.
  biUrl = (await project.headrace('bi')).stdout.trim();
  await Promise.all([runSample('covid_risk', '--rows', '2000'), runSample('covid_world')]);
  browser = await launchBrowser();
  ({ page, problems } = await openPage(browser, stack.url));
}, 400_000);
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

test('a chosen file is uploaded, its run is followed, and the panels show it as generated data', async () => {
  const file = await sample('accidents', '--rows', '2500');
  await page.goto('/pipelines/accidents');
  await page.getByText('Nothing is published yet').waitFor();
  const chooser = page.waitForEvent('filechooser');
  await button('Upload files').click();
  await (await chooser).setFiles(file);

  await shows(card(page, 'Summary'), { Status: 'completed', 'Rows read': '2,500', Accepted: '2,500' });
  await page.getByRole('button', { name: /^train severity/ }).click();
  await card(page, 'Log of train severity').getByText('version 1').waitFor();
  expect(await seriousFindings(page)).toEqual([]);

  await page.getByRole('link', { name: 'See the results' }).click();
  await shows(card(page, 'At a glance'), { Accidents: '2,500' });
  await page.getByText('Generated sample data').waitFor();
});

test('a filter narrows the panels to what gold holds, and lives in the address', async () => {
  const [state, accidents, serious] = await one(
    `select state, count(*), avg((severity >= 3)::int) from accidents.gold_final_accidents group by 1 order by 2 desc limit 1`,
  );
  const figures = { Accidents: count(accidents), 'Serious (severity 3 or 4)': `${(100 * serious).toFixed(1)}%` };
  await page.getByRole('group', { name: 'Filters' }).getByLabel('State').selectOption(state);
  await shows(card(page, 'At a glance'), figures);
  expect(page.url()).toContain(`?state=${state}`);
  await page.reload();
  // Compared with itself, a state has in all just as many serious accidents as expected.
  const { rows } = (await stack.api(`/api/pipelines/accidents/panels/by_weather?filter=state:${state}`)).body;
  const total = (name) => rows.reduce((sum, row) => sum + row[name], 0);
  expect([total('accident_count'), total('expected_serious_count')]).toEqual([
    accidents,
    expect.closeTo(accidents * serious, 6),
  ]);
  await shows(card(page, 'At a glance'), figures);
  await page.goBack();
  await shows(card(page, 'At a glance'), { Accidents: '2,500' });
});

test('actual against predicted counts only the rows that the model was not trained on', async () => {
  const { rows } = (await stack.api('/api/pipelines/accidents/panels/actual_against_predicted')).body;
  const { report } = (await stack.api('/api/pipelines/accidents/models/severity/versions/1')).body;
  expect(rows.reduce((sum, cell) => sum + cell.rows, 0)).toBe(2500 - report.trainingRows);
  await card(page, 'Severity by road feature').getByText('Hollow: fewer than 30 accidents.').waitFor();
});

test('the what-if form shows what the model predicts for its values', async () => {
  const form = card(page, 'What if');
  await form.getByLabel('Street').fill('Main St');
  await form.getByLabel('Traffic signal').check();
  const asked = page.waitForResponse(/predict$/);
  await form.getByLabel('Street').press('Enter');
  const response = await asked;
  expect(response.request().postDataJSON().rows[0]).toMatchObject({
    street: 'Main St',
    traffic_signal: true,
    stop: false,
  });
  const [{ prediction, probabilities }] = (await response.json()).predictions;
  await shows(form, {
    'Predicted severity': String(prediction),
    'Serious probability': `${(100 * probabilities.serious_probability).toFixed(1)}%`,
  });
});

test('a table is filtered, sorted, paged and downloaded', async () => {
  const ids = (
    await stack.postgres(`select id from accidents.gold_final_accidents where severity = 3 order by id desc`)
  ).flat();
  await page.goto('/pipelines/accidents/tables/gold_final_accidents');
  await page.getByRole('combobox', { name: 'Column' }).selectOption('severity');
  await page.getByLabel('Value').fill('3');
  await button('Add filter').click();
  await button('id').click();
  await page.locator('th[aria-sort=ascending] button').click();
  await page.getByRole('cell', { name: ids[0], exact: true }).waitFor();
  await settled(page);
  await button('Next').click();
  await page.getByText(`Rows 16 to 30 of ${count(ids.length)}`).waitFor();
  expect(await page.locator('tbody td:first-child').allTextContents()).toEqual(ids.slice(15, 30));

  const download = page.waitForEvent('download');
  await page.getByRole('link', { name: 'Download CSV' }).click();
  const lines = readFileSync(await (await download).path(), 'utf8')
    .trimEnd()
    .split('\n');
  expect(lines.map((line) => line.split(',')[0])).toEqual(['id', ...ids]);
});

test('a dropped file is run, and its markup stays text in charts, tooltips and quarantine', async () => {
  const field = `"${MARKUP.replaceAll('"', '""')}"`;
  const rows = [1, 2, 3, 4, 5].map((id) => `${id},Fall,On a wet floor,${field},2024-03-0${id}`);
  const text = ['id,title,description,service,date', ...rows, `6,Fall,,Surgery,${field}`].join('\n');
  await page.goto('/pipelines/incidents');
  await button('Upload files').waitFor();
  await page.evaluate((content) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([content], 'drop.csv'));
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, text);
  await shows(card(page, 'Summary'), { Status: 'completed', Accepted: '5', Quarantined: '1' });
  await card(page, 'Summary').getByRole('link').click();
  await page.getByRole('cell', { name: `6,Fall,,Surgery,${field}`, exact: true }).waitFor();
  expect(await seriousFindings(page)).toEqual([]);

  await page.getByRole('link', { name: 'Dashboard' }).click();
  const chart = card(page, 'Incidents by service');
  await settled(page);
  await chart
    .locator('path[fill="#0072b2"]')
    .first()
    .hover({ position: { x: 3, y: 3 } });
  await chart.locator('b', { hasText: MARKUP }).waitFor();
  expect(await page.locator('img').count()).toBe(0);
});

test('an open dashboard follows a run that was started elsewhere', async () => {
  await stack.run(shipped('incidents'), [project.write('more.csv', '7,Cut,,Surgery,2024-04-01\n')]);
  await shows(card(page, 'At a glance'), { Incidents: '6', Services: '2' });
});

test('a failed run says why, and can be retried', async () => {
  const { id, error } = await stack.run(shipped('incidents'), [join(project.folder, 'late.csv')]);
  await page.goto(`/runs/${id}`);
  expect(await page.getByRole('alert').textContent()).toBe(error);
  project.write('late.csv', '8,Burn,,Surgery,2024-04-02\n');
  await button('Retry').click();
  await runEnds('completed');
});

test("Home has a pipeline's next scheduled run, and the alert of the run that failed", async () => {
  const body = JSON.stringify({ name: 'new_year', cron: '0 0 1 1 *' });
  const schedule = await stack.api('/api/pipelines/incidents/schedules', { method: 'POST', body });
  await page.goto('/');
  await card(page, 'incidents').locator(`time[datetime="${schedule.body.nextRunAt}"]`).waitFor();
  await card(page, 'Alerts').getByRole('cell', { name: 'late.csv' }).waitFor();
});

test('one click schedules a nightly run, which can be paused, resumed, run now and removed', async () => {
  await page.goto('/pipelines/accidents/automation');
  await button('Run every night at 02:00').click();
  const nightly = card(page, 'nightly');
  await nightly.getByText(/By your clock: (\S+ 02:00(, )?){3}/).waitFor();
  await button('Pause', nightly).click();
  await nightly.getByText('paused').waitFor();
  expect(await stack.postgres(`select is_paused from headrace.schedules where pipeline = 'accidents'`)).toEqual([
    [true],
  ]);
  await button('Resume', nightly).click();
  await nightly.getByText('active').waitFor();

  const file = readFileSync(await sample('accidents', '--rows', '2500'), 'utf8').split('\n');
  project.write('.headrace/inbox/accidents/night.csv', file.slice(0, 4).join('\n'));
  await button('Run now', nightly).click();
  await shows(card(page, 'Summary'), { Status: 'completed', 'Rows read': '3' });
  await page.goto('/pipelines/accidents/batches');
  await page.getByRole('row', { name: /night\.csv.*3 unchanged/ }).waitFor();
  await page.getByRole('row', { name: /2,500 inserted.*generated sample/ }).waitFor();

  await page.goto('/pipelines/accidents/automation');
  await button('Remove', nightly).click();
  await button('Run every night at 02:00').waitFor();
});

test('a schedule is added and backfilled, beside a stream and a long alert that folds', async () => {
  const sources = { days: { columns: { n: { type: 'integer', required: true } }, files: ['day-{date}.csv'] } };
  const message = `{n} is large. ${'More words. '.repeat(30)}The end.`;
  const definition = {
    sources,
    tables: { all_days: { publish: true } },
    alerts: { large: { query: 'from all_days', message } },
  };
  project.writePipeline('daily', definition, { 'all_days.sql': 'select n from days', 'day-2024-01-02.csv': 'n\n7\n' });
  await registerStream(stack.store.database, 'daily', 'day-counts', { brokers: [], clusterId: '' });
  const figures = {
    messages: 12000,
    quarantined: 2,
    lost: 0,
    lag: 340,
    rate: 0,
    notice: null,
    problem: 'The broker is away.',
  };
  await reportFigures(stack.store.database, 'daily', figures);

  await page.goto('/pipelines/daily/automation');
  await shows(card(page, 'Stream'), { 'Behind by': '340', Consumed: '12,000' });
  await card(page, 'Stream').getByText('The broker is away.').waitFor();
  await stack.postgres(`delete from headrace.streams where pipeline = 'daily'`);
  await page.getByLabel('Name').fill('mornings');
  await page.getByLabel('Cron').fill('0 6 * * *');
  await button('Add schedule').click();
  await button('Backfill').click();
  await page.getByLabel('First date').fill('2024-01-02');
  await page.getByLabel('Last date').fill('2024-01-02');
  await button('Run these dates').click();
  await card(page, 'Backfill of 2024-01-02').waitFor();

  await card(page, 'Alerts').getByText('7 is large').waitFor();
  expect(await page.getByText('The end.').count()).toBe(0);
  await button('Show all').click();
  await page.getByText('The end.').waitFor();
  expect(await seriousFindings(page)).toEqual([]);
});

test("a column has its description, and its lineage leads to the source's column", async () => {
  await page.goto('/pipelines/accidents/tables/gold_final_accidents?view=columns');
  await page.getByRole('row', { name: /^severity .*effect on traffic/ }).waitFor();
  await button('temperature_c').click();
  await page
    .getByRole('group', { name: 'Graph of columns' })
    .getByRole('button', { name: /^temperature_f/ })
    .click();
  await page.getByRole('heading', { name: 'Lineage of accidents.temperature_f' }).waitFor();
  expect(await seriousFindings(page)).toEqual([]);
});

test("the map drills down to the chosen state's counties, and a model's leak is told beside its score", async () => {
  await page.goto('/pipelines/covid_risk?state=Iowa');
  const map = card(page, 'Risk by state and county');
  await button('Data', map).click();
  const [counties] = await one(`select count(*) from covid_risk.counties where state = 'Iowa'`);
  await map.getByRole('columnheader', { name: 'FIPS' }).waitFor();
  expect(await map.locator('tbody tr').count()).toBe(Math.min(counties, 10));
  await page.getByRole('link', { name: 'Models' }).click();
  await card(page, 'risk').getByText('has a likely leak: risk_score').waitFor();
});

test("a model's page shows its interval, its segments and its score on new rows", async () => {
  await stack.run(shipped('accidents'), [await sample('accidents', '--rows', '400', '--seed', '2')]);
  const { versions, onNewRows } = (await stack.api('/api/pipelines/accidents/models/severity')).body;
  await page.goto('/pipelines/accidents/models');
  const ends = versions[0].report.headline.interval.map((end) => end.toFixed(3));
  await shows(card(page, 'severity'), { '95% interval': ends.join(' to ') });
  const row = page.getByRole('group', { name: 'Latest scores of severity on new rows' }).locator('tbody td');
  expect((await row.allTextContents()).slice(1, 5)).toEqual([
    '1',
    '400',
    versions[0].report.headline.metric,
    onNewRows[0].score.toFixed(3),
  ]);
  await page.getByRole('heading', { name: 'Score by year' }).waitFor();
});

test('a model is rolled back and promoted again from its page', async () => {
  const live = async () => (await stack.api('/api/pipelines/accidents/models/severity')).body.liveVersion;
  await stack.run(shipped('accidents'), [], { retrain: 'always' });
  for (const [action, version] of [
    ['Roll back to version 1', 1],
    ['Promote', 2],
  ]) {
    await page.goto('/pipelines/accidents/models');
    await button(action).click();
    await runEnds('completed');
    expect(await live()).toBe(version);
  }
});

test.each(PIPELINES)('every panel of %s is drawn', async (pipeline) => {
  await page.goto(`/pipelines/${pipeline}`);
  await card(page, /at a glance/i).waitFor();
  await settled(page);
  expect(await page.getByRole('alert').allTextContents()).toEqual([]);
  expect(await page.locator('.chart').count()).toBeGreaterThan(1);
  for (const width of [1280, 375]) {
    await page.setViewportSize({ width, height: 900 });
    await expect.poll(() => misplacedLabels(page), { timeout: 30_000 }).toEqual([]);
  }
});

test.each([
  [
    'light',
    1360,
    [
      '/',
      '/pipelines/accidents',
      '/pipelines/accidents/models',
      '/pipelines/incidents/tables',
      '/pipelines/accidents/batches',
    ],
  ],
  [
    'dark',
    375,
    [
      '/',
      '/pipelines/covid_risk',
      '/pipelines/incidents/runs',
      '/pipelines/incidents/tables?view=profile',
      '/pipelines/daily/automation',
      '/pipelines/incidents/batches',
    ],
  ],
])('in the %s theme at %i pixels, pages fit and have no serious axe finding', async (colorScheme, width, paths) => {
  await page.emulateMedia({ colorScheme });
  await page.setViewportSize({ width, height: 800 });
  for (const path of paths) {
    await page.goto(path);
    expect(await seriousFindings(page), path).toEqual([]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(width);
  }
});

test('a read-only token signs in, sees the data and is offered no changes', async () => {
  const services = { DATABASE_URL: stack.store.database.url, TEMPORAL_ADDRESS: stack.orchestrator.settings.address };
  const command = project.start(['api'], { env: { ...services, HEADRACE_READ_TOKEN: 'a-token-for-reading' } });
  const url = await until('headrace api', () => /Dashboard +(\S+)\n/.exec(command.stdout)?.[1]);
  const { page: guest } = await openPage(browser, url);
  await guest.goto('/pipelines/incidents');
  for (const token of ['wrong', 'a-token-for-reading']) {
    await guest.getByLabel('Token').fill(token);
    await button('Sign in', guest).click();
    if (token === 'wrong') await guest.getByText('not one of the tokens').waitFor();
  }
  await shows(card(guest, 'At a glance'), { Incidents: '7' });
  expect(await button('Start a run', guest).count()).toBe(0);
  await guest.goto(`/runs/${(await stack.api('/api/pipelines/incidents')).body.lastRun.id}`);
  await guest.getByText('bronze merge').first().waitFor();
  expect(await guest.getByText('Open in Temporal').count()).toBe(0);
  await guest.close();
});

test('charts are exported as SVG and PNG, with their titles and with markup as text', async () => {
  expect((await project.headrace('export', 'incidents', '--charts', '--out', 'charts')).code).toBe(0);
  const read = (name) => readFileSync(join(project.folder, 'charts', name));
  expect(readdirSync(join(project.folder, 'charts'))).toEqual(
    ['by_service', 'by_year', 'headline'].flatMap((name) => [`${name}.png`, `${name}.svg`]),
  );
  expect(read('by_service.svg').toString()).toMatch(/Incidents by service[^]*&lt;img src=x/);
  expect([read('by_year.png').toString('latin1', 1, 4), read('by_year.png').readUInt32BE(16)]).toEqual(['PNG', 1920]);
  expect((await project.headrace('export', 'incidents', '--charts', '--out', 'charts')).stderr).toContain(
    '--overwrite',
  );

  await project.headrace('export', 'covid_world', '--charts', '--out', 'charts/world');
  expect(read('world/map.svg').toString()).toContain('Generated sample data.');
});

describe('the BI role', () => {
  test('reads every published table, earlier or later, and nothing else', async () => {
    const { rows } = await asBiRole(
      `select table_schema || '.' || table_name as name from information_schema.tables
       where table_schema not in ('pg_catalog', 'information_schema')`,
    );
    const published = await stack.postgres(
      `select pipeline || '.' || (t ->> 'name') from headrace.publications, json_array_elements(publication -> 'tables') t`,
    );
    expect(rows.map(({ name }) => name).sort()).toEqual(published.flat().sort());
    await expect(asBiRole('select * from headrace.runs')).rejects.toThrow('permission denied');
    await expect(asBiRole('begin read write; delete from incidents.dm_top_years')).rejects.toThrow('permission denied');
  });

  test("gets the right rows from each of Grafana's panels", async () => {
    const file = join(PACKAGE_ROOT, 'deploy/grafana/provisioning/dashboards/covid-risk.json');
    const results = [];
    for (const { targets } of JSON.parse(readFileSync(file, 'utf8')).panels) {
      const sql = targets[0].rawSql.replace(
        /\$__timeFilter\((\w+)\)/g,
        "$1 BETWEEN '2020-01-01T00:00:00Z' AND '2100-01-01T00:00:00Z'",
      );
      results.push((await asBiRole(sql)).rows);
    }
    const [figures, overTime, categories, states, highRisk] = results;
    const [[cases, counties, high, stateCount, days]] = await stack.lake(
      `select sum(cases), count(*), count(*) filter (risk_category >= 3), count(distinct state),
         (select count(distinct date) from covid_risk.silver_cases)
       from covid_risk.silver_cases where date = (select max(date) from covid_risk.silver_cases)`,
    );
    expect(figures).toMatchObject([{ Cases: String(cases), Counties: String(counties) }]);
    expect(categories.reduce((sum, row) => sum + Number(row.Counties), 0)).toBe(counties);
    expect([overTime.length, states.length, highRisk.length]).toEqual([days, Math.min(stateCount, 20), high]);
  });

  test('keeps its password, unless HEADRACE_BI_PASSWORD gives one', async () => {
    expect((await project.headrace('bi')).stdout.trim()).toBe(biUrl);
    const { stdout } = await project.start(['bi'], { env: { HEADRACE_BI_PASSWORD: "it's 100% @\\$$" } }).ended;
    expect((await asBiRole('select current_user', stdout.trim())).rows).toEqual([{ current_user: 'headrace_bi' }]);
    await expect(asBiRole('select 1')).rejects.toThrow('password');
  });
});
