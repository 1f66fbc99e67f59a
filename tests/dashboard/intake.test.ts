import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { HeadraceClient } from '../../client/index.js';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { clearKeptFiles } from '../../engine/runs/erasure/kept-files.js';
import { listRuns } from '../../engine/runs/history.js';
import { maintainLake } from '../../engine/runs/maintenance/maintain.js';
import { recordScheduledRun } from '../../engine/runs/schedules/scheduled-run.js';
import { writeOrders } from '../automation/orders.js';
import { Project, until } from '../support/project.js';
import { card, launchBrowser, openPage, seriousFindings, shows } from './browser.js';

const project = new Project();
const INBOX = join(project.folder, '.headrace/inbox/shop');
const DAILY = { schedules: { daily: { cron: '0 6 * * *' } } };
let stack, browser, page;

const order = (id, amount = 1) => `id,town,amount\n${id},Rye,${amount}\n`;
const button = (name, within = page) => within.getByRole('button', { name, exact: true });
const post = (path, body?, headers?) => stack.api(`/api/pipelines/${path}`, { method: 'POST', body, headers });
const stage = async (name, text) => (await post(`shop/files?staged=true&name=${name}`, text)).body.id;
const runsOf = (pipeline) => listRuns(stack.store.database, { pipeline, limit: 100 });
const scheduledRun = async () => stack.finished((await post('shop/schedules/daily/trigger')).body.id);
const openedRun = async () => stack.finished(await until('a run', () => /\/runs\/(.+)/.exec(page.url())?.[1]));
/** Runs of the pipeline stop short of their first table until `work` has ended. */
const holding = (pipeline, work) => withLease(stack.store.database, `${pipeline}.orders`, undefined, work);

async function drop(files, times = 1) {
  await button('Upload files').waitFor();
  await page.evaluate(
    ([files, times]) => {
      const dataTransfer = new DataTransfer();
      for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
      while (times--) document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
    },
    [files, times],
  );
}

/** Drops files, and holds back the upload of the second. Gives the route that lets it go on. */
async function dropHalf(files) {
  let held;
  await page.route(`**/files?name=${Object.keys(files)[1]}*`, (route) => (held = route));
  await page.goto('/pipelines/shop');
  await drop(files);
  return until('the second upload', () => held);
}

beforeAll(async () => {
  writeOrders(project, 'shop', DAILY);
  writeOrders(project, 'dated', DAILY, { files: ['days/{date}.csv'] });
  [stack, browser] = await Promise.all([project.up(), launchBrowser()]);
  // So that neither fires during the tests.
  for (const pipeline of ['shop', 'dated']) await post(`${pipeline}/schedules/daily/pause`);
});
beforeEach(async () => {
  ({ page } = await openPage(browser, stack.url));
});
afterEach(() => page.close());
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

describe('dropped files', () => {
  test('none is loaded if one is refused, or if the tab is closed halfway', async () => {
    await page.goto('/pipelines/shop');
    await drop({ 'a.csv': order(1), 'empty.csv': '' });
    await page.getByText(/empty.csv is empty.*None of the 2 files will be loaded/s).waitFor();
    await dropHalf({ 'b.csv': order(2), 'c.csv': order(3) });
    await page.close();
    expect(await runsOf('shop')).toEqual([]);
    expect((await stack.api('/api/pipelines/shop/inbox')).body).toEqual([]);
    expect(await scheduledRun()).toMatchObject({ status: 'completed', rows: { read: 0 } });
  });

  test('a run that starts meanwhile takes none, and their own run takes all, in order', async () => {
    const held = await dropHalf({ 'z.csv': order(4, 1), 'y.csv': order(4, 2) });
    expect(await scheduledRun()).toMatchObject({ rows: { read: 0 } });
    await held.continue();
    expect(await openedRun()).toMatchObject({ status: 'completed', rows: { read: 2 } });
    expect(await stack.postgres('select id, amount from shop.orders')).toEqual([[4, 2]]);
  });

  test('abandoned ones are deleted after a day, or by an erasure', async () => {
    const staged = () => readdirSync(join(INBOX, '.staged'), { recursive: true }).filter((path) => /csv$/.test(path));
    expect(staged()).toHaveLength(2);
    const [old, recent] = staged();
    utimesSync(join(INBOX, '.staged', old), 0, 0);
    await maintainLake(stack.store, 7);
    expect(staged()).toEqual([recent]);
    await clearKeptFiles(stack.store, 'shop');
    expect(readdirSync(join(INBOX, '.staged'))).toEqual([]);
  });

  test('a run takes all the uploads that it names or is not started, and may be asked for twice', async () => {
    const [first, second] = [await stage('d.csv', order(5)), await stage('e.csv', order(6))];
    const client = new HeadraceClient({ url: stack.url });
    const start = () => client.startRun('shop', { uploads: [first], idempotencyKey: 'once' });
    const run = await client.waitForRun(await start());
    expect([run.rows.read, (await start()).id]).toEqual([1, run.id]);
    await expect(client.startRun('shop', { uploads: [second, first] })).rejects.toThrow(`no staged upload ${first}`);
    expect((await runsOf('shop'))[0].id).toBe(run.id);
  });
});

test('the inbox shows what waits, and a file that is removed is not loaded', async () => {
  await post('shop/files?name=wrong.csv', order(7));
  project.write('.headrace/inbox/shop/by hand/right.csv', order(8).padEnd(2500, '\n'));
  await page.goto('/pipelines/shop/batches');
  const inbox = card(page, 'Inbox');
  await inbox.getByRole('row', { name: /^wrong.csv 23 B just now/ }).waitFor();
  await inbox.getByRole('row', { name: /^by hand\/right.csv 2.5 kB/ }).waitFor();
  expect(await seriousFindings(page)).toEqual([]);
  const { body: waiting } = await stack.api('/api/pipelines/shop/inbox');
  const [wrong, right] = ['wrong.csv', 'right.csv'].map((file) => waiting.find(({ name }) => name.endsWith(file)));
  await button('Remove wrong.csv').click();
  await inbox.getByText('wrong.csv').waitFor({ state: 'detached' });
  // The second half of a slow double click lands on the next file's button, and must not remove that one.
  await button('Remove by hand/right.csv').click({ trial: true });
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  expect(await button('Remove by hand/right.csv').isEnabled()).toBe(true);
  expect(readFileSync(join(INBOX, '.removed', wrong.id, 'wrong.csv'), 'utf8')).toBe(order(7));

  const { id } = await holding('shop', async () => {
    const { body: run } = await post('shop/runs');
    const late = await stack.api(`/api/pipelines/shop/inbox/${right.id}`, { method: 'DELETE' });
    expect(late).toMatchObject({ status: 404, body: { message: expect.stringContaining('a run has taken it') } });
    await inbox.getByText('No file is waiting.').waitFor();
    return run;
  });
  await stack.finished(id);
  expect(await stack.postgres('select id from shop.orders where id > 6')).toEqual([[8]]);
});

describe('a backfill', () => {
  const backfills = async () => (await stack.api('/api/pipelines/dated/backfills')).body.backfills;
  const begun = (date) => until(date, async () => (await runsOf('dated')).find((run) => run.date === date));
  const day = (date, text) => project.write(`pipelines/dated/days/${date}.csv`, text);

  test('is not offered where the server would refuse it', async () => {
    const { status, body } = await post('shop/schedules/daily/backfill', '{"from":"2024-01-01","to":"2024-01-01"}');
    await page.goto('/pipelines/shop/automation');
    await page.getByText(body.message).waitFor();
    expect([status, await button('Run now').count(), await button('Backfill').count()]).toEqual([400, 1, 0]);
  });

  test('starts once on a double click, counts its dates, and counts a retry', async () => {
    day('2024-01-01', order(1));
    day('2024-01-02', 'something,else\n1,2\n');
    await page.goto('/pipelines/dated/automation');
    await button('Backfill').click();
    await page.getByLabel('First date').fill('2024-01-01');
    await page.getByLabel('Last date').fill('2024-01-02');
    await button('Run these dates').dblclick({ delay: 100 });
    const progress = card(page, 'Backfill of 2024-01-01 to 2024-01-02');
    await progress.getByText('finished').waitFor();
    await shows(progress, { Done: '1', Failed: '1', Left: '0' });
    expect(await seriousFindings(page)).toEqual([]);

    day('2024-01-02', order(2));
    await progress.getByRole('link', { name: '2024-01-02' }).click();
    await button('Retry').dblclick({ delay: 150 });
    await until('the retry', async () => (await backfills())[0].done === 2);
    expect([(await backfills()).length, (await runsOf('dated')).length]).toEqual([1, 3]);
  });

  test('shows its progress after a reload, and is stopped from the page', async () => {
    day('2024-02-01', order(3));
    const { id } = await holding('dated', async () => {
      const { body } = await post('dated/schedules/daily/backfill', '{"from":"2024-02-01","to":"2024-02-05"}');
      const run = await begun('2024-02-01');
      await page.goto('/pipelines/dated/automation');
      const progress = card(page, 'Backfill of 2024-02-01 to 2024-02-05');
      await shows(progress, { Done: '0', Failed: '0', Left: '5' });
      await button('Stop', progress).click();
      await progress.getByText('stopped').waitFor();
      expect(await stack.finished(run.id)).toMatchObject({ status: 'cancelled' });
      return body;
    });
    await until('its workflow', async () => (await stack.orchestrator.statusOf(id)) !== 'RUNNING');
    // As an activity does that was under way when the stop came.
    const when = { date: '2024-02-02', lastDate: '2024-02-05' };
    const late = recordScheduledRun(stack.store, { pipeline: 'dated', schedule: 'daily', when, workflowId: id });
    await expect(late).rejects.toThrow('was stopped');
    expect((await backfills())[0]).toMatchObject({ status: 'stopped', left: 5, runs: [{ date: '2024-02-01' }] });
    expect(await stack.postgres('select id from dated.orders order by id')).toEqual([[1], [2]]);
  });

  test('that one command follows is listed and stopped by another', async () => {
    day('2024-03-01', order(4));
    const stop = ['schedule', 'stop-backfill', 'dated', 'daily'];
    await holding('dated', async () => {
      const range = ['--from', '2024-03-01', '--to', '2024-03-03'];
      const command = project.start(['schedule', 'backfill', 'dated', 'daily', ...range]);
      await begun('2024-03-01');
      const { stdout } = await project.headrace('schedule', 'backfills', 'dated');
      expect(stdout).toMatch(/daily +2024-03-01 +2024-03-03 +running +0 +0 +3/);
      expect(await project.json(...stop)).toMatchObject([{ status: 'stopped' }]);
      const unrun = expect.stringContaining('The dates from 2024-03-02 to 2024-03-03 were not run');
      expect(await command.ended).toMatchObject({ code: 1, stderr: unrun });
    });
    expect((await project.headrace(...stop)).stderr).toContain('No backfill of daily is running');
  });
});

describe('a double click starts one run', () => {
  async function expectOneRun(pipeline, path, act) {
    const before = (await runsOf(pipeline)).length;
    await page.goto(`/pipelines/${pipeline}/${path}`);
    await act();
    expect(await openedRun()).toMatchObject({ status: 'completed' });
    expect(await runsOf(pipeline)).toHaveLength(before + 1);
  }
  /** Both clicks come before the page can disable the button. */
  const twice = (name) => () =>
    button(name)
      .first()
      .evaluate((element) => [element.click(), element.click()]);

  test.each([
    ['Start a run', 'runs', twice('Start a run')],
    ['a drop', 'runs', () => drop({ 'f.csv': order(9) }, 2)],
    ['Run now', 'automation', twice('Run now')],
  ])('%s', (_, path, act) => expectOneRun('shop', path, act));

  test('Roll back and Promote', async () => {
    for (const features of [{ a: 'number' }, { a: 'number', b: 'number' }]) {
      const models = { line: { from: 'points', label: 'y', features, trees: 2 } };
      const folder = project.writePipeline(
        'guess',
        { sources: {}, tables: { points: { key: ['id'] } }, models },
        { 'points.sql': 'select range as id, range % 10 as a, range % 7 as b, a * 2.0 + b as y from range(300)' },
      );
      expect((await stack.run(folder)).error).toBeUndefined();
    }
    await expectOneRun('guess', 'models', twice(/^Roll back/));
    await expectOneRun('guess', 'models', twice(/^Promote/));
  });
});

describe('with tokens', () => {
  const [WRITER, READER] = ['a-token-for-writing', 'a-token-for-reading'];
  let url;
  const as = (token, path, method = 'GET') =>
    fetch(url + path, { method, headers: { authorization: `Bearer ${token}` } });

  /** Gives the cookie. */
  async function signIn(token, path = '/') {
    await page.goto(url + path);
    await page.getByLabel('Token').fill(token);
    await button('Sign in').click();
    await button('Sign out').waitFor();
    const [{ name, value }] = await page.context().cookies();
    return { cookie: `${name}=${value}` };
  }

  beforeAll(async () => {
    const env = {
      DATABASE_URL: stack.store.database.url,
      TEMPORAL_ADDRESS: stack.orchestrator.settings.address,
      TEMPORAL_UI_URL: `${stack.url}/temporal-ui`,
      HEADRACE_TOKEN: WRITER,
      HEADRACE_READ_TOKEN: READER,
    };
    const command = project.start(['api'], { env });
    url = await until('headrace api', () => /API +(http:\/\/[^/\s]+)/.exec(command.stdout)?.[1]);
  });

  test('no answer gives a reader the link into the Temporal UI', async () => {
    const [{ id }] = await runsOf('shop');
    for (const path of ['runs', `runs/${id}`, `runs/${id}/events`, 'pipelines', 'pipelines/shop']) {
      expect(await (await as(WRITER, `/api/${path}`)).text()).toContain('temporal-ui');
      const text = await (await as(READER, `/api/${path}`)).text();
      expect([text.includes(id), text.includes('temporal-ui')]).toEqual([true, false]);
    }
  });

  test('a reader sees the inbox and backfills, and can neither remove nor stop', async () => {
    await post('shop/files?name=waiting.csv', order(10));
    await signIn(READER, '/pipelines/shop/batches');
    await card(page, 'Inbox').getByText('waiting.csv').waitFor();
    expect(await card(page, 'Inbox').getByRole('button').count()).toBe(0);
    const [file] = await (await as(READER, '/api/pipelines/shop/inbox')).json();
    const { backfills } = await (await as(READER, '/api/pipelines/dated/backfills')).json();
    expect((await as(READER, `/api/pipelines/shop/inbox/${file.id}`, 'DELETE')).status).toBe(403);
    expect((await as(READER, `/api/pipelines/dated/backfills/${backfills[0].id}/stop`, 'POST')).status).toBe(403);
  });

  test.each([
    ['signing out', () => button('Sign out').click()],
    ['expiry', () => stack.postgres('update headrace.sessions set expires_at = now()')],
  ])('after %s the page asks for the token, the old cookie is refused, and its streams close', async (_, end) => {
    const headers = await signIn(WRITER);
    const streams = await Promise.all(['/api/events', '/api/Events/'].map((path) => fetch(url + path, { headers })));
    expect(streams.map(({ status }) => status)).toEqual([200, 200]);
    const ends = Promise.allSettled(streams.map((stream) => stream.text()));
    await end();
    await page.getByLabel('Token').waitFor();
    expect((await fetch(`${url}/api/runs`, { headers })).status).toBe(401);
    expect(await ends).toMatchObject([{ status: 'rejected' }, { status: 'rejected' }]);
  });
});
