import { afterAll, beforeAll, expect, test } from 'vitest';
import { tableOf } from '../../engine/definition/lookup.js';
import { readAllStates, readStates, writeState } from '../../engine/lake/state.js';
import { writing } from '../../engine/lake/transaction.js';
import { maintainLake } from '../../engine/runs/maintenance/maintain.js';
import { requireUpToDate } from '../../engine/tables/checks/up-to-date.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { refresh } from '../../engine/tables/refresh.js';
import { Project, stepNamed } from '../support/project.js';

const project = new Project({ HEADRACE_FULL_REFRESH_ROWS: '100' });
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

let files = 0;
const sales = (...rows) => project.write(`sales-${++files}.csv`, `id,town\n${rows.join('\n')}\n`);
const many = (count) => sales(...Array.from({ length: count }, (_, id) => `${id},town${id % 3}`));

function writeSales(name, queries = {}) {
  const all = { silver: 'from sales', towns: 'select town, count(*) as n from silver group by town', ...queries };
  return project.writePipeline(
    name,
    {
      sources: { sales: { columns: { id: 'integer', town: 'text' }, key: ['id'] } },
      tables: Object.fromEntries(Object.keys(all).map((table) => [table, { publish: true }])),
    },
    Object.fromEntries(Object.entries(all).map(([table, sql]) => [`${table}.sql`, sql])),
  );
}

const WRITES = {
  rows: (context) => context.session.run(`insert into lake.${context.plan.name}.towns values ('added', 1)`),
  state: async (context) => {
    const { towns } = (await readStates(context, ['towns'])).tables;
    writeState(context, 'towns', { ...towns, version: towns.version + 1 });
  },
};

test.each([
  ['rows', 'rows'],
  ['rows', 'state'],
  ['state', 'rows'],
  ['state', 'state'],
])('a writer of %s that has lost its lease is refused once another has committed %s', async (stale, fresh) => {
  const name = `${stale}_${fresh}`;
  const folder = writeSales(name);
  await stack.run(folder, [sales('1,Rye')]);
  const plan = await compilePipeline(folder);
  const write = (work) =>
    stack.store.lake.withSession(undefined, (session) => {
      const context = { store: stack.store, plan, session };
      return writing(context, 'towns', () => work(context));
    });

  const refused = write(async (context) => {
    await WRITES[stale](context);
    await stack.postgres(`select pg_terminate_backend(pid) from pg_locks where locktype = 'advisory'
      and database = (select oid from pg_database where datname = current_database())`);
    await write(WRITES[fresh]);
  });
  await expect(refused).rejects.toThrow(`Another writer has committed ${name}.towns since this one began`);
  const version = `select (state::json ->> 'version')::int from headrace.table_states
    where pipeline = '${name}' and name = 'towns' order by revision desc limit 1`;
  expect([await stack.lake(`select count(*) from ${name}.towns`), await stack.postgres(version)]).toEqual([
    [[fresh === 'rows' ? 2 : 1]],
    [[fresh === 'state' ? 2 : 1]],
  ]);
});

test("the lake's catalog keeps no copy of a state, and maintenance keeps those that a snapshot needs", async () => {
  const folder = writeSales('kept');
  for (const id of [1, 2, 3]) await stack.run(folder, [sales(`${id},Rye`)]);
  const failing = writeSales('kept', { late: `select error('no') as town from towns` });
  expect(await stack.run(failing, [sales('4,Rye')])).toMatchObject({ status: 'failed' });
  await maintainLake(stack.store, 0);
  const versions = `select distinct (state::json ->> 'version')::int from headrace.table_states
    where pipeline = 'kept' and name = 'towns' order by 1`;
  expect(await stack.postgres(versions)).toEqual([[3], [4]]);
  expect(await stack.postgres('select count(commit_extra_info) from headrace_lake.ducklake_snapshot_changes')).toEqual([
    [0],
  ]);
});

test('a worker of an earlier release cannot write an upgraded lake', async () => {
  await stack.run(writeSales('upgraded'), [sales('1,Rye')]);
  await expect(stack.lake(`create table _upgraded.state_batches as select 'null' as state`)).rejects.toThrow(
    'Upgrade this worker too',
  );
});

test('an unpublished table that no reader follows is written anew when many of its keys change', async () => {
  const folder = project.writePipeline(
    'unlogged',
    {
      sources: { sales: { columns: { id: 'integer', town: 'text' }, key: ['id'] } },
      tables: { silver: {}, ryes: { key: ['id'] }, last: { publish: true } },
    },
    {
      'silver.sql': 'from sales',
      'ryes.sql': `select id, town from silver where town <> 'gone'`,
      'last.sql': `from (from ryes order by id desc limit 10000) select town, count(*) as n group by all`,
    },
  );
  await stack.run(folder, [many(6000)]);
  const changed = Array.from({ length: 300 }, (_, at) => `${5900 + at},${at % 2 ? 'Rye' : 'gone'}`);
  expect(stepNamed(await stack.run(folder, [sales(...changed)]), 'build ryes').detail).toBe(
    '6,050 rows (incremental by id)',
  );
  expect(await stack.lake('select count(*) from _unlogged.changes_ryes')).toEqual([[0]]);
  expect(
    await stack.postgres(
      `select sum(n)::int as all_rows, (sum(n) filter (where town = 'Rye'))::int from unlogged.last`,
    ),
  ).toEqual([[6050, 150]]);
  expect(stepNamed(await stack.run(folder, [sales('1,Rye')]), 'build ryes').detail).toMatch(/^1 row added, 1 removed/);
  expect(await project.headrace('verify', 'unlogged')).toMatchObject({ code: 0 });
});

test('a small result is replaced whole, and keeps a change log only while a large table follows it', async () => {
  const logged = async () => (await stack.lake('select count(*) from _small.changes_towns'))[0][0];
  const day = async (folder, row) => stepNamed(await stack.run(folder, [sales(row)]), 'build towns').detail;
  const alone = writeSales('small', { busiest: 'from towns order by n desc, town limit 1' });
  await stack.run(alone, [many(150)]);
  expect([await day(alone, '200,town1'), await logged()]).toEqual(['3 rows (incremental aggregate)', 0]);
  expect(await stack.postgres('select * from small.busiest')).toEqual([['town1', 51]]);
  const swap = await stack.run(alone, [sales('0,town1', '1,town0')]);
  expect(stepNamed(swap, 'build towns').detail).toMatch(/^unchanged/);

  const shares = { shares: 'select id, town, 1 / n as share from silver join towns using (town)' };
  await stack.run(writeSales('small', shares));
  expect([await day(writeSales('small', shares), '201,Rye'), await logged()]).toEqual([
    '1 row added, 0 removed (incremental aggregate)',
    1,
  ]);
  expect([await day(writeSales('small'), '202,Rye'), await logged()]).toEqual(['4 rows (incremental aggregate)', 0]);
  expect(await stack.postgres('select * from small.towns order by 1')).toEqual(
    await stack.lake('from small.towns order by 1'),
  );
});

test('a run rebuilds a table once, so an attempt that wakes late leaves its readers up to date', async () => {
  const folder = writeSales('late_attempt');
  await stack.run(folder, [sales('1,Rye')]);
  const { id: runId } = await stack.run(folder, [], { rebuild: true });
  const plan = await compilePipeline(folder);
  await stack.store.lake.withSession(undefined, async (session) => {
    const context = { store: stack.store, plan, session, runId, log: () => {}, rebuilds: () => true };
    await refresh(context, [tableOf(plan, 'silver')]);
    const states = await readAllStates(context);
    expect(() => requireUpToDate(plan.tables, states)).not.toThrow();
  });
  expect(stepNamed(await stack.run(folder, [], { rebuild: true }), 'clean silver').detail).toBe('1 row');
});
