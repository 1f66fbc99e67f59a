import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { withLease } from '../../engine/platform/postgres/lease.js';
import { listRuns, unfinishedRuns } from '../../engine/runs/history.js';
import { contentsOf } from '../support/contents.js';
import { ALL_CORES, Project, stepNamed, until } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';
import { runSqlite } from '../support/sqlite.js';
import { FAULTS, kill, momentsFor, onSmallDisk } from './faults.js';

// The short form has each fault once. `npm run faults` gives the long one.
const HOMES = Number(process.env.FAULT_HOMES ?? 1);
const ROUNDS = Math.ceil(Number(process.env.FAULTS ?? Object.keys(FAULTS).length) / HOMES);
const ROWS = 4000;
const DATE = ['--date', '2024-01-01'];
/** Those that start no second command, which would revert once more. */
const REVERT_FAULTS = ['kill the worker', 'kill Postgres', 'cancel', 'kill everything'];

const SAME_RUN = `select (select sum(amount) * 2 from shop.silver_orders) = (select sum(twice) from shop.totals)
  and (select count(*) from shop.silver_orders) = (select count(*) from shop.scored) as agree`;

function writeBusyShop(project, edit?) {
  writeShop(project, 'shop', (definition, files) => {
    definition.models = { place: { from: 'silver_orders', label: 'town', features: { amount: 'number' }, trees: 4 } };
    definition.tables.scored = { publish: true };
    definition.sources.stock = {
      columns: { sku: 'integer', units: 'integer' },
      key: ['sku'],
      mode: 'snapshot',
      history: true,
    };
    definition.sources.customers = {
      columns: { id: 'integer', name: 'text', changed: 'integer' },
      key: ['id'],
      database: { url: 'sqlite:shop.db', table: 'customers', cursor: 'changed' },
    };
    definition.tables.in_stock = { publish: true };
    definition.tables.known_customers = { publish: true };
    files['known_customers.sql'] = 'from customers';
    files['in_stock.sql'] = 'from stock';
    files['scored.sql'] = 'from place_scores';
    edit?.(definition, files);
  });
}

function shopProject() {
  const project = new Project({ ...ALL_CORES, HEADRACE_FULL_REFRESH_ROWS: '0' });
  writeBusyShop(project);
  return project;
}

/** Deploys an edit that renames a source and changes a table, and gives the command that takes it back. */
async function editToRevert(project) {
  writeBusyShop(project, ({ sources }, files) => {
    sources.inventory = { ...sources.stock, renamedFrom: 'stock' };
    delete sources.stock;
    files['in_stock.sql'] = 'from inventory where units = 1';
  });
  expect(await project.headrace('run', 'shop', '--source', 'orders')).toMatchObject({ code: 0 });
  writeBusyShop(project);
  return ['revert', 'shop'];
}

/** Half of each day's orders replace earlier ones, and one is bad. The snapshot of the stock loses and gains a tenth. */
function dayFiles(project, day) {
  const row = (_, index) =>
    `${(day * ROWS) / 2 + index},n,town${(index + day) % 5},${1 + ((index + day) % 5) + (index % 3)}`;
  const stock = Array.from({ length: 500 }, (_, index) => `${day * 50 + index},${index % 100 === 0 ? day : 1}`);
  return [
    ordersFile(project, ...Array.from({ length: ROWS }, row), `bad${day},n,a,1`),
    project.write(`stock-${day}.csv`, `sku,units\n${stock.join('\n')}\n`),
  ];
}

/** The database gains 200 customers, renames a tenth and loses a twentieth. */
function changeCustomers(project, day) {
  const added = Array.from({ length: 200 }, (_, index) => `(${day * 200 + index}, 'new', ${day})`);
  runSqlite(
    join(project.folder, 'pipelines/shop/shop.db'),
    `create table if not exists customers (id integer primary key, name text, changed integer);
     update customers set name = 'renamed', changed = ${day} where id % 10 = ${day % 10};
     delete from customers where id % 20 = ${(day + 1) % 20};
     insert into customers values ${added.join(', ')};`,
  );
}

/** Prepares a day's work, and gives its command: files on even days, and on others the database or an erasure. */
function commandOn(project, day) {
  if (day % 2 === 0) return ['run', 'shop', ...dayFiles(project, day), ...DATE];
  if (day % 4 === 3)
    return ['erase', 'shop', day % 8 === 3 ? 'orders' : 'customers', '--key', `id=${day * 200 - 301}`, '--yes'];
  changeCustomers(project, day);
  return ['run', 'shop', '--source', 'customers', ...DATE];
}

async function comparable(stack) {
  // A cancelled run leaves its batches in bronze, withdrawn.
  const accounts = `with kept as (from shop.batches where state <> 'withdrawn')
    select (select count(*) from shop.bronze_orders semi join kept on batch = _batch),
      (select count(*) from shop.quarantine semi join kept using (batch)), count(*), sum(rows_read), sum(rows_accepted)
    from kept`;
  return {
    ...(await contentsOf(stack, /^shop\.(?!bronze|batches|quarantine)/)),
    accounts: await stack.lake(accounts),
    erased: (
      await stack.lake(
        `from shop.quarantine join shop.batches using (batch) where cause = 'Erased' and state <> 'withdrawn'`,
      )
    ).length,
    stock: await stack.postgres('select count(*), min(sku) from shop.in_stock'),
  };
}

async function undisturbed() {
  const project = shopProject();
  try {
    const stack = await project.up();
    for (let day = 0; day <= ROUNDS; day++)
      expect(await project.headrace(...commandOn(project, day))).toMatchObject({ code: 0 });
    expect(await project.headrace('run', 'shop', ...dayFiles(project, ROUNDS + 1), ...DATE)).toMatchObject({ code: 0 });
    expect(await project.headrace(...(await editToRevert(project)))).toMatchObject({ code: 0 });
    return await comparable(stack);
  } finally {
    await project.remove();
  }
}

/** The longest time after a fault in which no step completed, and no run ended. */
async function longestPause(stack, struckAt) {
  const since = `'${struckAt.toISOString()}'::timestamptz`;
  const [[seconds]] = await stack.postgres(`
    with moments(at) as (
      select ${since} union all select finished_at from headrace.runs
      union all select finished_at from headrace.run_steps where status = 'completed'
    )
    select coalesce(extract(epoch from max(pause)), 0)::float
    from (select at - lag(at) over (order by at) as pause from moments where at >= ${since}) pauses`);
  return seconds;
}

async function round(trial, args, fault, moment) {
  const ask = (question) => question(trial.stack.store.database).catch(() => undefined);
  trial.again = () => trial.project.start(args);
  const progress = async () => {
    const [{ finishedAt, steps }] = await listRuns(trial.stack.store.database, { limit: 1 });
    return finishedAt ? Infinity : steps.filter(({ status }) => status === 'completed').length;
  };
  let progressAtStrike;
  trial.withWorkLeft = async (strike, undo) => {
    const struck = strike();
    // A statement that was on its way to Postgres may still end a step, or the run.
    await sleep(300);
    progressAtStrike = await progress();
    if (progressAtStrike < Infinity) return struck;
    undo();
    await trial.command.ended;
    trial.command = trial.again();
    await until('another run', () => /Run \S+/.test(trial.command.stderr));
    return trial.withWorkLeft(strike, undo);
  };
  trial.workDone = () => until('another step to end', async () => (await progress()) > progressAtStrike);
  trial.command = trial.again();
  await until('the chosen step', async () => {
    const id = /Run (\S+)/.exec(trial.command.stderr)?.[1];
    const run = id && (await trial.stack.findRun(id));
    return run && run.steps[Math.floor(moment * run.steps.length)].status !== 'pending';
  });
  await sleep((moment * 10_000) % 100);

  const struckAt = new Date();
  const cleanUp = await FAULTS[fault](trial);
  await trial.command.ended;
  if (typeof cleanUp === 'function') await cleanUp();
  await until(`no run to be stuck after: ${fault}`, async () => (await ask(unfinishedRuns))?.length === 0);
  const seconds = await longestPause(trial.stack, struckAt);

  const [{ status, error }] = await listRuns(trial.stack.store.database, { limit: 1 });
  // An erasure that is cancelled between its publication and the end of its purge fails, and asks to be run again.
  const isCutShort = status === 'cancelled' || error?.startsWith('The erasure was cancelled after its publication');
  if (fault === 'cancel' && isCutShort) expect((await trial.again().ended).code).toBe(0);
  else expect([status, error], fault).toEqual(['completed', undefined]);
  return { fault, seconds };
}

/** Cancels a run on a day's files as soon as its merge has begun, kills the worker that undoes it, and retries the run. */
async function cancelInMerge({ project, stack }, day) {
  const post = (path) => stack.api(`/api/runs/${path}`, { method: 'POST' });
  // The run cannot get past the table after its merge, so the cancellation is never too late.
  const cancelled = await withLease(stack.store.database, 'shop.silver_orders', undefined, async () => {
    const id = await stack.startRun(join(project.folder, 'pipelines/shop'), dayFiles(project, day));
    await until('the merge', async () => stepNamed(await stack.findRun(id), 'bronze merge').status !== 'pending');
    await post(`${id}/cancel`);
    await sleep(momentsFor(day, 1)[0] * 1000);
    await kill(project, 'worker');
    return stack.finished(id);
  });
  expect(cancelled).toMatchObject({ status: 'cancelled', rows: { read: 0 } });
  const retried = await stack.finished((await post(`${cancelled.id}/retry`)).body.id);
  expect(retried).toMatchObject({ status: 'completed', rows: { read: ROWS + 501 } });
}

function disturbed(home) {
  const project = shopProject();
  return onSmallDisk(project, async (canFill) => {
    const names = Object.keys(FAULTS).filter((name) => canFill || name !== 'fill the disk');
    const trial = { project, stack: await project.up() };
    expect(await project.headrace(...commandOn(project, 0))).toMatchObject({ code: 0 });
    const [readings, faults] = [new Set(), []];
    let isDone = false;
    const reading = (async () => {
      for (; !isDone; await sleep(40))
        await trial.stack.postgres(SAME_RUN).then(
          ([[agree]]) => readings.add(agree),
          () => {},
        );
    })();
    try {
      for (const [index, moment] of momentsFor(home, ROUNDS).entries())
        faults.push(await round(trial, commandOn(project, index + 1), names[(index + home) % names.length], moment));
      await cancelInMerge(trial, ROUNDS + 1);
      const [moment] = momentsFor(home + 50, 1);
      faults.push(await round(trial, await editToRevert(project), REVERT_FAULTS[home % REVERT_FAULTS.length], moment));
    } finally {
      isDone = true;
      await reading;
    }
    return { faults, readings: [...readings], contents: await comparable(trial.stack) };
  });
}

test(
  'faults at random moments of batch runs leave the tables of an undisturbed run, and no reader sees two runs mixed',
  async () => {
    const [expected, ...homes] = await Promise.all([
      undisturbed(),
      ...Array.from({ length: HOMES }, (_, home) => disturbed(home)),
    ]);
    expect(expected.stock).toEqual([[500, (ROUNDS + 1) * 50]]);
    expect(expected.erased).toBe(Math.floor((ROUNDS + 1) / 4));
    for (const { readings, contents } of homes)
      expect({ readings, contents }).toEqual({ readings: [true], contents: expected });

    const faults = homes.flatMap((home) => home.faults);
    const slowest = (name) =>
      Math.max(0, ...faults.filter(({ fault }) => fault === name).map(({ seconds }) => seconds));
    console.log(`${faults.length} faults. The longest pause before the next step had ended:`);
    console.log(
      Object.keys(FAULTS)
        .map((name) => `  ${name}: ${slowest(name).toFixed(1)} s`)
        .join('\n'),
    );
  },
  480_000 + ROUNDS * 90_000,
);
