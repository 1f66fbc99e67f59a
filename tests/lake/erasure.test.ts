import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { listRuns } from '../../engine/runs/history.js';
import { literal } from '../../engine/platform/support/sql.js';
import { diffPipeline } from '../../engine/authoring/trials/diff.js';
import { writeOrders } from '../automation/orders.js';
import { signal } from '../support/processes.js';
import { Project, stepNamed, until } from '../support/project.js';

const project = new Project();
/** It sorts last, so the catalog's statistics hold it too. */
const WORD = 'Zzyzxquil';
const HEADER = 'id,name,town,amount';
const others = Array.from(
  { length: 60 },
  (_, n) => `${100 + n},Person ${n},${n % 2 ? 'Rye' : 'Deal'},${n % 2 ? 1 : 9}`,
);
let stack, folder, otherRun;

const define = (tables = {}) =>
  project.writePipeline(
    'clinic',
    {
      sources: {
        people: {
          columns: { id: 'integer', name: 'text', town: 'text', amount: 'integer' },
          key: ['id'],
          history: true,
          onUnreadable: 'null',
          checks: { sane: { expect: 'amount < 5000' } },
        },
      },
      models: { place: { from: 'silver', label: 'town', features: { amount: 'number' }, trees: 2, depth: 2 } },
      tables: { silver: { publish: true }, towns: { key: ['town'], publish: true }, ...tables },
      alerts: { big: { query: 'from silver where amount > 100', key: ['id'], message: '{name} paid {amount}' } },
      schedules: { yearly: { cron: '0 6 1 1 *' } },
    },
    {
      'silver.sql': 'from people',
      'towns.sql': 'select town, count(*) as n, max(name) as last_name from silver group by town',
      'former.sql': 'select id, name from silver',
    },
  );
const send = (name, ...rows) => {
  project.write(`.headrace/inbox/clinic/${name}`, [HEADER, ...rows, ''].join('\n'));
  return stack.run(folder, undefined, { inputs: undefined });
};

/** The files under the home's lake and inbox, and the tables of Postgres, that hold the word. */
async function placesWithWord() {
  const files = ['lake', 'inbox'].flatMap((top) =>
    readdirSync(join(project.home, top), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name)),
  );
  const places = files.filter((path) => readFileSync(path).includes(WORD));
  await withMemorySession(async (session) => {
    for (const path of files.filter((each) => each.endsWith('.parquet')))
      if (
        (await session.all(`select 1 from read_parquet(${literal(path)}) t where contains(t::varchar, '${WORD}')`))
          .length
      )
        places.push(path);
  });
  const tables = await stack.postgres(
    `select format('%I.%I', schemaname, tablename) from pg_tables where schemaname !~ '^(pg_|information)'`,
  );
  for (const [table] of tables)
    if ((await stack.postgres(`select 1 from ${table} t where t::text ilike '%${WORD}%' limit 1`)).length)
      places.push(table);
  return places;
}

beforeAll(async () => {
  folder = define({ former: {} });
  stack = await project.up();
  await send('day1.csv', ...others, `7,${WORD},Rye,1`);
  folder = define();
  await send('day2.csv', `007,${WORD},Rye,700`, `8,Payer,Rye,800`);
  await send('day3.csv', `7,${WORD},Rye,9000`, `7,${WORD},Rye,${WORD}`, `7,${WORD},cut`, ...others);
  await send('held.csv', `7,${WORD},Rye,2`, '1,a', '2,b');
  otherRun = await stack.run(writeOrders(project, 'other'), [project.write('o.csv', 'id,town,amount\n7,Rye,5')]);
});
afterAll(() => project.remove());

test('without --yes, erase counts the rows and changes nothing', async () => {
  expect(await project.json('erase', 'clinic', 'people', '--key', 'id=7')).toEqual({ rows: 5, malformedRows: 1 });
  expect(await placesWithWord()).toEqual(
    expect.arrayContaining([
      'clinic.silver',
      'headrace.alerts',
      'headrace.run_steps',
      'headrace_lake.ducklake_table_column_stats',
      expect.stringContaining('.refused'),
    ]),
  );
});

test.each([
  ['name=Ann', 'name is not in the key of people'],
  ['id=seven', '"seven" is no value of id'],
])('erasing by %s is refused', async (key, message) => {
  expect(await project.headrace('erase', 'clinic', 'people', '--key', key)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

test('an erased person is in no file and no Postgres table, though the worker is killed on the way', async () => {
  const tried = define({ tried: { file: 'former.sql' } });
  expect((await diffPipeline(stack.store, await compilePipeline(tried))).tables).toHaveLength(1);
  define();
  const erasing = project.json('erase', 'clinic', 'people', '--key', 'id=7', '--yes');
  await until('the purge', async () => {
    const [run] = await listRuns(stack.store.database, { pipeline: 'clinic', limit: 1 });
    return run.trigger === 'erase' && stepNamed(run, 'purge').status !== 'pending';
  });
  signal(project, 'worker');
  const run = await erasing;
  expect([run.error, stepNamed(run, 'bronze merge').detail]).toEqual([
    undefined,
    'erased 5 rows, 1 malformed row and 1 alert',
  ]);
  expect(run.warnings).toContainEqual(
    expect.stringMatching(/does not reach backups.*models that were trained on the rows \(place\)/),
  );
  expect(await placesWithWord()).toEqual([]);
});

test('everyone else is as before, and other pipelines keep their history', async () => {
  expect(await stack.postgres('select town, n, last_name from clinic.towns order by 1')).toEqual([
    ['Deal', 30, 'Person 8'],
    ['Rye', 31, 'Person 9'],
  ]);
  expect(await stack.lake('select count(*) from clinic.people_history')).toEqual([[61]]);
  const counts =
    'select sum(rows_read - rows_accepted), sum(rows_quarantined), (select count(*) from clinic.quarantine) from clinic.batches';
  expect(await stack.lake(counts)).toEqual([[8, 8, 8]]);
  expect((await stack.api('/api/alerts?pipeline=clinic')).body.map(({ message }) => message)).toContain(
    'Payer paid 800',
  );
  expect(await stack.live('select id from other.orders', otherRun)).toEqual([[7]]);
  expect(await (await fetch(`${stack.url}/api/pipelines/clinic/tables/towns/csv`)).text()).toContain('Deal,30');
});

test('a file that is sent later does not bring the person back, and maintenance goes on', async () => {
  const run = await send('day4.csv', `7.0,${WORD},Rye,${WORD}`, `7,${WORD},cut`, '9,New,Deal,9');
  expect([run.error, run.rows]).toEqual([undefined, { read: 3, accepted: 1, quarantined: 2 }]);
  expect(run.warnings).toContain('day4.csv: 2 rows had an erased key, and nothing of them was kept.');
  expect(await placesWithWord()).toEqual([]);
  // So small a batch joins the one before, which was scored before the erasure.
  expect((await stack.api('/api/pipelines/clinic/models/place')).body.onNewRows.at(-1).rows).toBe(2);
  expect((await project.headrace('maintain', '--keep-days', '0')).code).toBe(0);
  expect(await project.headrace('verify', 'clinic')).toMatchObject({ code: 0 });
});

test("drop removes a pipeline whose folder is gone, but not past a user's view", async () => {
  rmSync(folder, { recursive: true });
  expect((await project.json('doctor')).find(({ name }) => name === 'Stored pipelines').detail).toContain(
    'headrace drop clinic',
  );
  expect(await project.json('drop', 'clinic')).toMatchObject({
    postgresTables: ['silver', 'towns'],
    schedules: 1,
    runs: 6,
  });
  await stack.postgres('create view public.mine as select * from clinic.towns');
  expect((await project.headrace('drop', 'clinic', '--yes')).stderr).toContain(
    'view mine depends on table clinic.towns',
  );
  await stack.postgres('drop view public.mine');
  expect(await project.headrace('drop', 'clinic', '--yes')).toMatchObject({ code: 0 });

  expect(
    ['lake/clinic', 'lake/_clinic', 'inbox/clinic'].filter((path) => existsSync(join(project.home, path))),
  ).toEqual([]);
  expect(
    await stack.postgres(
      `select to_regnamespace('clinic')::text as schema, count(*) from headrace.plans where pipeline = 'clinic'`,
    ),
  ).toEqual([[null, 0]]);
  const { client, taskQueue } = stack.orchestrator;
  await expect(client.schedule.getHandle(`${taskQueue}.clinic.yearly`).describe()).rejects.toThrow();
  expect(await stack.lake('select id from other.orders')).toEqual([[7]]);

  folder = define();
  expect((await send('again.csv', `7,${WORD},Rye,1`, '9,New,Deal,9')).error).toBeUndefined();
  expect(await stack.postgres('select id from clinic.silver')).toEqual([[9]]);
});

test('once the column of an erased key is renamed, files still load, and the run says that the key is let in', async () => {
  const keyedBy = (key) =>
    project.writePipeline(
      'renamed',
      {
        sources: { visits: { columns: { [key]: { type: 'integer', aliases: ['id'] }, ward: 'text' }, key: [key] } },
        tables: { seen: { publish: true } },
      },
      { 'seen.sql': 'from visits' },
    );
  await stack.run(keyedBy('patient'), [project.write('visits-1.csv', 'id,ward\n1,a\n2,b\n')]);
  expect(await project.headrace('erase', 'renamed', 'visits', '--key', 'patient=1', '--yes')).toMatchObject({
    code: 0,
  });

  const run = await stack.run(keyedBy('person'), [project.write('visits-2.csv', 'id,ward\n1,c\n3,d\n')]);
  expect(run.error).toBeUndefined();
  expect(run.warnings).toContainEqual(expect.stringContaining('Keys were erased by visits.patient'));
  expect(await stack.postgres('select person from renamed.seen order by 1')).toEqual([[1], [2], [3]]);
});
