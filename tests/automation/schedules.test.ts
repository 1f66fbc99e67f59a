import { afterAll, beforeAll, expect, test } from 'vitest';
import { skippedTimeCalendars } from '../../engine/definition/automation/clock-changes.js';
import { calendarsOf, datesBetween, logicalDate } from '../../engine/definition/automation/cron.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { listRuns } from '../../engine/runs/history.js';
import { startApi } from '../connectors/api.js';
import { Project, until } from '../support/project.js';
import { writeOrders } from './orders.js';

const project = new Project();
const NEW_YEAR = { cron: '0 6 1 1 *' };
const feed = await startApi();
let stack;

const post = (path, body?) => stack.api(`/api/pipelines/${path}`, { method: 'POST', body: JSON.stringify(body) });
const runsOf = (pipeline) => listRuns(stack.store.database, { pipeline, limit: 100 });
const inTemporal = (id) => stack.orchestrator.client.schedule.getHandle(`${stack.orchestrator.taskQueue}.${id}`);

beforeAll(async () => {
  feed.routes['/2024-03-04.csv'] = () => ({ body: 'id,town,amount\n9,Web,90\n' });
  const files = ['days/{date}.csv', `${feed.origin}/{date}.csv`];
  const weekdays = { cron: '0 6 * * 1-5', timeZone: 'Asia/Tokyo' };
  writeOrders(project, 'dated', { schedules: { weekdays, yearly: NEW_YEAR } }, { files });
  writeOrders(project, 'ticking');
  stack = await project.up();
  await post('dated/schedules/weekdays/pause');
});

afterAll(() => project.remove());

test('a declared schedule is in Temporal after start-up, with the next time that the API tells', async () => {
  const { body } = await stack.api('/api/schedules?pipeline=dated');
  const nextRunAt = expect.stringMatching(/-01-01T06:00:00.000Z$/);
  expect(body).toMatchObject([
    { name: 'weekdays', timeZone: 'Asia/Tokyo', isDeclared: true, isPaused: true, nextRunAt: null },
    { name: 'yearly', timeZone: 'UTC', isPaused: false, nextRunAt },
  ]);
  expect((await inTemporal('dated.yearly').describe()).info.nextActionTimes[0].toISOString()).toBe(body[1].nextRunAt);
  expect(await inTemporal('dated.weekdays').describe()).toMatchObject({
    state: { paused: true },
    spec: { timezone: 'Asia/Tokyo' },
  });
});

test("an added schedule fires, takes the inbox under its time zone's date, and succeeds with nothing new", async () => {
  await stack.api('/api/pipelines/ticking/files?name=a.csv', { method: 'POST', body: 'id,town,amount\n1,Rye,5\n' });
  const timing = { cron: '*/4 * * * * *', timeZone: 'Pacific/Kiritimati', dateOffsetDays: -3 };
  expect((await post('ticking/schedules', { name: 'often', ...timing })).status).toBe(201);
  const [first, second] = await until('two scheduled runs', async () => {
    const ended = (await runsOf('ticking')).filter((run) => run.finishedAt).reverse();
    return ended.length >= 2 && ended;
  });
  await stack.api('/api/pipelines/ticking/schedules/often', { method: 'DELETE' });

  const [{ idempotency_key: key }] = await stack.store.database.query('select * from headrace.runs where id = $1', [
    first.id,
  ]);
  const due = Date.parse(/\d{4}-\d\d-\d\dT.*Z/.exec(key)[0]);
  const date = new Date(due + (14 - 72) * 3_600_000).toISOString().slice(0, 10);
  expect(first).toMatchObject({ trigger: 'schedule', status: 'completed', date, rows: { accepted: 1 } });
  expect(second).toMatchObject({ status: 'completed', rows: { read: 0 } });
  expect(await stack.postgres('select id, situation_date from ticking.orders')).toEqual([[1, date]]);
  await expect(inTemporal('ticking.often').describe()).rejects.toThrow();
});

test('a backfill runs each date in order, past a bad file and a missing one, and never overwrites newer rows', async () => {
  const newer = project.write('newer.csv', 'id,town,amount\n1,Rye,100\n');
  await stack.run(`${project.folder}/pipelines/dated`, [newer], { date: '2024-06-01' });
  project.write('pipelines/dated/days/2024-02-29.csv', 'id,town,amount\n1,Rye,1\n2,Rye,2\n');
  project.write('pipelines/dated/days/2024-03-01.csv', 'something,else\n1,2\n');
  project.write('pipelines/dated/days/2024-03-02.csv', 'id,town,amount\n7,Saturday,7\n');

  const args = ['schedule', 'backfill', 'dated', 'weekdays', '--from', '2024-02-29', '--to', '2024-03-04', '--json'];
  const { stdout, code } = await project.headrace(...args);
  const runs = JSON.parse(stdout);
  expect(runs.map(({ date, status }) => `${date} ${status}`)).toEqual([
    '2024-02-29 completed',
    '2024-03-01 failed',
    '2024-03-04 completed',
  ]);
  expect(runs[0].warnings).toEqual([expect.stringMatching(/^Nothing new for 2024-02-29.*404/)]);
  expect(code).toBe(1);
  expect(await stack.postgres('select id, amount, situation_date from dated.orders order by id')).toEqual([
    [1, 100, '2024-06-01'],
    [2, 2, '2024-02-29'],
    [9, 90, '2024-03-04'],
  ]);
});

test('a backfill reads an API by date, and so does the retry of a date that failed', async () => {
  let isWell = false;
  feed.routes['/sales'] = ({ query: { day } }) =>
    day === '2024-03-02' && !isWell ? { status: 400 } : { body: [{ id: Number(day.slice(-2)), amount: 1 }] };
  const http = { url: `${feed.origin}/sales?day={date}` };
  writeOrders(project, 'asked', { schedules: { march: { cron: '0 6 1,2 3 *' } } }, { http });
  const args = ['schedule', 'backfill', 'asked', 'march', '--from', '2024-03-01', '--to', '2024-03-02', '--json'];
  const runs = JSON.parse((await project.headrace(...args)).stdout);
  expect(runs.map(({ status }) => status)).toEqual(['completed', 'failed']);
  isWell = true;
  await stack.finished((await stack.api(`/api/runs/${runs[1].id}/retry`, { method: 'POST' })).body.id);
  expect(await stack.postgres('select id, situation_date from asked.orders order by id')).toEqual([
    [1, '2024-03-01'],
    [2, '2024-03-02'],
  ]);
});

test("a backfill gives no past date to today's file of another source", async () => {
  const source = (files) => ({
    columns: { id: 'integer', n: 'integer' },
    key: ['id'],
    files,
    match: `${files[0][0]}*`,
  });
  const definition = {
    sources: { days: source(['day-{date}.csv']), rates: source(['rates.csv']) },
    tables: { latest: { publish: true } },
    schedules: { yearly: NEW_YEAR },
  };
  const files = { 'latest.sql': 'from rates', 'rates.csv': 'id,n\n1,1', 'day-2024-01-01.csv': 'id,n\n1,1' };
  const folder = project.writePipeline('mixed', definition, files);
  const backfill = (day) => project.headrace('schedule', 'backfill', 'mixed', 'yearly', '--from', day, '--to', day);
  const rates = () => stack.postgres('select n from mixed.latest');
  await stack.run(folder);
  await backfill('2024-01-01');
  expect(await rates()).toEqual([[1]]);
  project.write('pipelines/mixed/rates.csv', 'id,n\n1,2');
  expect((await backfill('2023-01-01')).code).toBe(0);
  await stack.run(folder, [], { inputs: undefined, date: '2024-06-01', skipMissing: true });
  expect(await rates()).toEqual([[2]]);
});

test("run --source reads none of another source's files, in a shared folder or in the inbox", async () => {
  const source = (options) => ({ columns: { id: 'integer' }, key: ['id'], ...options });
  const sources = {
    a: source({ files: ['mine.csv', 'shared'] }),
    b: source({ files: ['theirs.csv'] }),
    c: source({ files: ['shared'], match: 'c_*' }),
  };
  const files = { 'mine.csv': 'id\n1', 'theirs.csv': 'id\n2', 'rows_a.sql': 'from a' };
  project.writePipeline('apart', { sources, tables: { rows_a: { publish: true } } }, files);
  project.write('pipelines/apart/shared/day.csv', 'id\n3');
  project.write('pipelines/apart/shared/c_day.csv', 'id\n4');
  await stack.api('/api/pipelines/apart/files?name=b.csv', { method: 'POST', body: 'id\n5' });
  expect(await project.json('run', 'apart', '--source', 'a')).toMatchObject({ status: 'completed', rows: { read: 2 } });
  expect(await stack.postgres('select id from apart.rows_a order by id')).toEqual([[1], [3]]);
});

test('a triggered run queues behind one from the API', async () => {
  const earlier = (await post('dated/schedules/yearly/trigger')).body.id;
  const later = (await post('dated/schedules/yearly/trigger')).body.id;
  const [first, second] = [await stack.finished(earlier), await stack.finished(later)];
  expect([first.status, second.status]).toEqual(['completed', 'completed']);
  expect(second.startedAt >= first.finishedAt).toBe(true);
});

test('a deployment changes and removes its schedules, and a paused one stays paused', async () => {
  writeOrders(project, 'dated', { schedules: { weekdays: { cron: '15 7 * * *' } } });
  expect(await project.json('schedule', 'list', 'dated')).toMatchObject([{ cron: '0 6 * * 1-5' }, { name: 'yearly' }]);
  await stack.run(`${project.folder}/pipelines/dated`);
  expect(await project.json('schedule', 'list', 'dated')).toMatchObject([{ cron: '15 7 * * *', isPaused: true }]);
  await expect(inTemporal('dated.yearly').describe()).rejects.toThrow();

  const { body } = await post('dated/schedules/weekdays/resume');
  const { info, state } = await inTemporal('dated.weekdays').describe();
  expect([state.paused, info.nextActionTimes[0].toISOString()]).toEqual([false, body.nextRunAt]);
});

test('a schedule that was paused in Temporal is listed as paused', async () => {
  await inTemporal('dated.weekdays').pause();
  const paused = [{ name: 'weekdays', isPaused: true, nextRunAt: null }];
  expect((await stack.api('/api/schedules?pipeline=dated')).body).toMatchObject(paused);
  expect(await project.json('schedule', 'list', 'dated')).toMatchObject(paused);
});

test('listing the schedules of a pipeline that has not been run stores nothing', async () => {
  writeOrders(project, 'drafted', { schedules: { yearly: NEW_YEAR } });
  expect(await project.json('schedule', 'list', 'drafted')).toMatchObject([{ name: 'yearly', isDeclared: true }]);
  expect(await stack.postgres(`select id from headrace.plans where pipeline = 'drafted'`)).toEqual([]);
});

test('removing a schedule during its backfill says which dates were not run', async () => {
  writeOrders(project, 'cut', {}, { files: ['days/{date}.csv'] });
  await post('cut/schedules', { name: 'daily', cron: '0 6 * * *' });
  const backfill = await stack.store.database.transaction(async (transaction) => {
    await transaction.query(`select pg_advisory_xact_lock(hashtextextended('headrace cut publication', 0))`);
    const command = project.start([
      'schedule',
      'backfill',
      'cut',
      'daily',
      '--from',
      '2024-01-01',
      '--to',
      '2024-01-07',
    ]);
    await until('the first date', async () => (await runsOf('cut')).length > 0);
    await stack.api('/api/pipelines/cut/schedules/daily', { method: 'DELETE' });
    return command;
  });
  const unrun = expect.stringContaining('The dates from 2024-01-02 to 2024-01-07 were not run');
  expect(await backfill.ended).toMatchObject({ code: 1, stderr: unrun });
  expect(await project.json('alerts', 'cut')).toMatchObject([{ message: unrun }]);
});

test.each([
  ['dated/schedules', { name: 'x', cron: 'sometimes' }, 400, 'is not a cron expression'],
  ['dated/schedules', { name: 'x', cron: '0 0 L * *' }, 400, 'uses L, H or #'],
  ['dated/schedules', { name: 'x', ...NEW_YEAR, timeZone: 'Mars/Base' }, 400, 'is not a time zone'],
  ['dated/schedules', { name: 'weekdays', ...NEW_YEAR }, 400, 'already'],
  ['dated/schedules/weekday/pause', undefined, 404, 'Did you mean weekdays?'],
  ['dated/schedules/weekdays/backfill', { from: '2024-02-02', to: '2024-02-01' }, 400, 'Swap the dates'],
  ['dated/schedules/weekdays/backfill', { from: '2024-02-01', to: '2024-02-02' }, 400, 'files with {date}'],
])('POST %s with %j is refused with a reason', async (path, body, status, reason) => {
  expect(await post(path, body)).toMatchObject({ status, body: { message: expect.stringContaining(reason) } });
});

test('a wrong cron expression in a definition is reported with its place', async () => {
  const other = new Project();
  const folder = writeOrders(other, 'wrong', { schedules: { daily: { cron: '0 25 * * *' } } });
  await expect(compilePipeline(folder)).rejects.toThrow(/pipeline.ts.*schedules.daily: "0 25 \* \* \*" is not a cron/);
  await other.remove();
});

test('a day of the month and a weekday are joined by "or", as in cron', () => {
  const timing = { cron: '0 0 13 * 7', timeZone: 'America/Los_Angeles', dateOffsetDays: -1, catchUpHours: 1 };
  expect(calendarsOf(timing)).toMatchObject([{ dayOfMonth: [13] }, { dayOfWeek: [0] }]);
  expect(datesBetween(timing, '2024-03-08', '2024-03-16')).toEqual(['2024-03-09', '2024-03-12', '2024-03-16']);
  expect(logicalDate(timing, new Date('2024-03-10T05:00:00Z'))).toBe('2024-03-08');
});

const lastYear = new Date().getUTCFullYear() - 1;
/** The first Sunday from that day on. */
const sunday = (month, day) =>
  new Date(Date.UTC(lastYear, month - 1, day + ((7 - new Date(Date.UTC(lastYear, month - 1, day)).getUTCDay()) % 7)));

test.each([
  ['forward', 'Europe/Paris', '30 2 * * *', sunday(3, 25), 1],
  ['back', 'America/New_York', '30 1 * * *', sunday(11, 1), 2],
])('a day on which the clocks go %s has one run', async (name, timeZone, cron, day, firings) => {
  writeOrders(project, `clocks_${name}`);
  await post(`clocks_${name}/schedules`, { name: 'nightly', cron, timeZone });
  const handle = inTemporal(`clocks_${name}.nightly`);
  await handle.pause();
  await handle.backfill({ start: day, end: new Date(day.getTime() + 43_200_000), overlap: 'BUFFER_ALL' });
  await until(
    'the firings',
    async () => {
      const { numActionsTaken, runningActions } = (await handle.describe()).info;
      return numActionsTaken >= firings && runningActions.length === 0;
    },
    40,
  );
  const runs = (await runsOf(`clocks_${name}`)).filter(({ date }) => date.startsWith(lastYear));
  expect(runs).toMatchObject([{ date: day.toISOString().slice(0, 10), status: 'completed' }]);
});

test.each([
  ['America/Santiago', '15 0 * * *', { month: [9], dayOfMonth: [7], hour: [1], minute: [15] }],
  ['America/Nuuk', '30 23 * * *', { month: [3], dayOfMonth: [29], hour: [22], minute: [30] }],
  ['Australia/Lord_Howe', '15 2 * * *', { month: [10], dayOfMonth: [5], hour: [2], minute: [45] }],
])('in %s, the skipped time of "%s" moves within its day', (timeZone, cron, moved) => {
  expect(skippedTimeCalendars({ cron, timeZone }, new Date('2026-01-01'))[0]).toMatchObject({ year: 2025, ...moved });
});
