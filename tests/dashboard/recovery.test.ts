import { readFileSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { Project } from '../support/project.js';
import { card, launchBrowser, openPage, seriousFindings, shows } from './browser.js';

const project = new Project();
let stack, browser, page, problems;

const button = (name, within = page) => within.getByRole('button', { name, exact: true });
const link = (name, within = page) => within.getByRole('link', { name, exact: true });
const runEnds = (status) => shows(card(page, 'Summary'), { Status: status });
const healthIs = (name, words) => card(page, name).locator('header .status', { hasText: words }).waitFor();
const cellsOf = (region) =>
  region.locator('tbody tr').evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

async function downloaded(region) {
  const download = page.waitForEvent('download');
  await link('Download CSV', region).click();
  return readFileSync(await (await download).path(), 'utf8');
}

async function choose(control, name, text) {
  const chooser = page.waitForEvent('filechooser');
  await control.click();
  await (await chooser).setFiles(project.write(`chosen/${name}`, text));
}

/** A pipeline that publishes its one source, and a function that runs it on a file. */
function pipeline(name, source, checks = {}) {
  const columns = { id: { type: 'integer' }, amount: { type: 'integer' }, ...source.columns };
  const definition = { sources: { sales: { ...source, columns } }, tables: { kept: { publish: true, checks } } };
  const folder = project.writePipeline(name, definition, { 'kept.sql': 'from sales' });
  return (file, text, date = '2024-01-01') => stack.run(folder, [project.write(`${name}/${file}`, text)], { date });
}
const published = (name) => stack.postgres(`select id, amount from ${name}.kept order by id`);
const POSITIVE = { positive: { expect: 'amount > 0' } };

beforeAll(async () => {
  [stack, browser] = await Promise.all([project.up(), launchBrowser()]);
  ({ page, problems } = await openPage(browser, stack.url, { viewport: { width: 1280, height: 800 } }));
  page.on('dialog', (dialog) => dialog.accept());
});
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

test('a failed check leads from Home to all its rows, and withdrawing their batch publishes the others', async () => {
  const send = pipeline('shop', { key: ['id'] }, POSITIVE);
  await send('good.csv', 'id,amount\n1,1\n');
  const bad = Array.from({ length: 12 }, (_, at) => `${at + 1},-${at + 1}`);
  await send('bad.csv', `id,amount\n${bad.join('\n')}\n`);
  await send('later.csv', 'id,amount\n20,20\n');

  await page.goto('/');
  await healthIs('shop', 'failing');
  await link('See its rows').click();
  const rows = card(page, 'Rows that break kept.positive');
  await button('Next', rows).click();
  await rows.getByText('Rows 11 to 12 of 12').waitFor();
  await page.reload();
  await expect
    .poll(() => cellsOf(rows))
    .toEqual([
      ['bad.csv, line 12', '11', '-11'],
      ['bad.csv, line 13', '12', '-12'],
    ]);
  expect((await downloaded(rows)).trimEnd().split('\n')).toHaveLength(13);
  expect(await seriousFindings(page)).toEqual([]);

  await button('Withdraw', page.getByRole('row', { name: /bad\.csv.*not published/ })).click();
  await runEnds('completed');
  expect(await published('shop')).toEqual([
    [1, 1],
    [20, 20],
  ]);
  await link('Home').click();
  await healthIs('shop', 'healthy');
});

test('a corrected file replaces its batch for the same date, doubles no row and takes nothing from the inbox', async () => {
  const failed = await pipeline('log', {}, POSITIVE)('monday.csv', 'id,amount\n1,1\n2,-2\n', '2024-03-04');
  project.write('.headrace/inbox/log/tuesday.csv', 'id,amount\n3,3\n');
  await page.goto(`/runs/${failed.id}`);
  await page.getByRole('cell', { name: 'monday.csv, line 3' }).waitFor();
  const replace = button('Replace…', card(page, 'Batches that are not published'));
  await choose(replace, 'fixed.csv', 'id,amount\n1,1\n2,2\n');
  await shows(card(page, 'Summary'), { Status: 'completed', 'Logical date': '2024-03-04' });
  await card(page, 'Files')
    .getByRole('row', { name: /fixed\.csv.*published/ })
    .waitFor();
  expect(await published('log')).toEqual([
    [1, 1],
    [2, 2],
  ]);
});

test('advice that names an option can be followed, and the retry links to its original', async () => {
  await pipeline('stock', { key: ['id'], mode: 'snapshot' })('all.csv', 'id,amount\n1,1\n2,2\n3,3\n');
  await page.goto('/pipelines/stock');
  await choose(button('Upload files'), 'few.csv', 'id,amount\n1,1\n');
  await runEnds('failed');
  const original = page.url().split('/').at(-1);
  await page.getByLabel('--allow-deletes').check();
  expect(await seriousFindings(page)).toEqual([]);
  await button('Retry').click();
  await shows(card(page, 'Changes'), { Deleted: '2' });
  await runEnds('completed');
  expect((await stack.api('/api/pipelines/stock')).body.problems).toEqual([]);
  await link(original).click();
  await runEnds('failed');
});

test('a skipped file is sent again from its run, and the configured files are not doubled with it', async () => {
  project.write('pipelines/twice/fixed.csv', 'id,amount\n9,9\n');
  const send = pipeline('twice', { mode: 'append', files: ['fixed.csv'] });
  await stack.run(`${project.folder}/pipelines/twice`, [], { inputs: undefined });
  await send('a.csv', 'id,amount\n1,1\n');
  await page.goto(`/runs/${(await send('b.csv', 'id,amount\n1,1\n')).id}`);
  await page.getByLabel('--again').check();
  await choose(button('Upload files'), 'b.csv', 'id,amount\n1,1\n');
  await shows(card(page, 'Summary'), { Status: 'completed', Accepted: '1' });
  expect((await published('twice')).map(([id]) => id)).toEqual([1, 1, 9]);
});

test('Home keeps a held file in sight after a run that completes, until it is dismissed', async () => {
  const send = pipeline('feed', { key: ['id'] });
  await send('monday.csv', 'id,amount\n1,a\n2,b\n');
  await send('tuesday.csv', 'id,amount\n3,3\n', '2024-01-02');
  await page.goto('/');
  await card(page, 'feed').getByText('monday.csv, for 2024-01-01, was held').waitFor();
  await healthIs('feed', 'failing');
  await button('Dismiss', card(page, 'feed')).click();
  await healthIs('feed', 'healthy');

  await link('feed', card(page, 'feed')).click();
  await link('Automation').click();
  await button('Run every night at 02:00').click();
  await button('Pause').click();
  await link('Home').click();
  await card(page, 'feed').getByText('The schedule nightly is paused.').waitFor({ timeout: 10_000 });
  await healthIs('feed', 'needs a look');
});

test('a run links to its own rows in quarantine, which can be searched and downloaded', async () => {
  const send = pipeline('tills', { key: ['id'], maxRejectedShare: 1 });
  await send('first.csv', 'id,amount\n1,old\n');
  const { id } = await send('second.csv', 'id,amount\n2,2\n3,pear\n=4,1\n');
  await page.goto(`/runs/${id}`);
  await link('2', card(page, 'Summary')).click();
  const rows = card(page, 'Rejected rows');
  const raw = async () => (await cellsOf(rows)).map((cells) => cells.at(-1));
  await expect.poll(raw).toEqual(['3,pear', '=4,1']);
  expect(await downloaded(rows)).toMatch(/^file,line,reason,raw\nsecond.csv,3,.*"3,pear"\nsecond.csv,4,.*"'=4,1"\n$/);
  await page.getByLabel('File, reason or text').fill('PEAR');
  await button('Search').click();
  await expect.poll(raw).toEqual(['3,pear']);
  expect(await downloaded(rows)).not.toContain('=4');
});

test.each(['runs', 'batches'])('at 1280 pixels, %s hides no column', async (tab) => {
  const send = pipeline('shop', { key: ['id'] }, POSITIVE);
  await send(
    `${tab}_export_from_the_till_system_with_a_long_name_2024-01-01T00-00-00.csv`,
    `id,amount\n${tab.length},1\n`,
  );
  await page.goto(`/pipelines/shop/${tab}`);
  const list = page.getByRole('group', { name: `List of ${tab}` });
  expect(await list.evaluate(({ scrollWidth, clientWidth }) => scrollWidth - clientWidth)).toBe(0);
});
