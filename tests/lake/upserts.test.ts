import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Project, stepNamed } from '../support/project.js';
import { ordersFile, shop, writeShop } from '../support/shop.js';

const project = new Project({ HEADRACE_FULL_REFRESH_ROWS: '0' });
let stack;
beforeAll(async () => (stack = await project.up()) && undefined);
afterAll(() => project.remove());

const orders = (...rows) => ordersFile(project, ...rows);
const takeLast = ({ sources }) => (sources.orders.duplicates = 'last');
const amounts = (pipeline) => stack.lake(`select id, region, amount from ${pipeline}.silver_orders order by all`);

test('of two rows with one key the later wins: by date, then batch, then line, with nulls equal', async () => {
  const folder = writeShop(project, 'later', takeLast);
  const first = await stack.run(folder, [orders('1,,a,1', '1,,a,2', '2,n,a,1', '3,n,a,1'), orders('2,n,a,5')], {
    date: '2024-01-10',
  });
  expect(first.rows).toEqual({ read: 5, accepted: 5, quarantined: 0 });
  expect(await amounts('later')).toEqual([
    [1, null, 2],
    [2, 'n', 5],
    [3, 'n', 1],
  ]);

  await stack.run(folder, [orders('1,,a,7', '4,n,a,7')], { date: '2024-01-09' });
  await stack.run(folder, [orders('3,n,a,9')], { date: '2024-01-10' });
  const expected = [
    [1, null, 2],
    [2, 'n', 5],
    [3, 'n', 9],
    [4, 'n', 7],
  ];
  expect(await amounts('later')).toEqual(expected);
  expect(await stack.postgres('select id, region, amount from later.silver_orders order by 1')).toEqual(expected);
  expect(await stack.lake('select count(*), count(distinct _batch), min(_line) from later.bronze_orders')).toEqual([
    [8, 4, 2],
  ]);
});

test('a file sent twice adds no rows, under any name, and the run says so', async () => {
  const folder = writeShop(project, 'twice');
  const first = await stack.run(folder, [orders('1,n,a,1'), orders('1,n,a,1')]);
  const again = await stack.run(folder, [orders('1,n,a,1')]);
  expect([first.rows.read, again.rows.read, again.status]).toEqual([1, 0, 'completed']);
  expect(again.warnings.join()).toMatch(/Already ingested.*orders-\d+\.csv/);
  expect(stepNamed(again, 'publish').detail).toBe('up to date');
  // Steps with nothing to do are not even started.
  const tableSteps = again.steps.filter(({ kind }) => kind === 'clean' || kind === 'build');
  expect(tableSteps.map(({ status, detail, attempts }) => [status, detail, attempts])).toEqual(
    Array(5).fill(['completed', 'up to date', 0]),
  );
  expect(await stack.lake('select count(*) from twice.bronze_orders')).toEqual([[1]]);
});

test('a day touches only its own rows and groups', async () => {
  const folder = writeShop(project, 'daily');
  await stack.run(folder, [orders(...Array.from({ length: 1000 }, (_, id) => `${id},n,town${id % 100},${id + 1}`))]);
  const day = await stack.run(folder, [orders('5,n,town5,1', '2000,n,town5,1')]);
  expect(stepNamed(day, 'clean silver_orders').detail).toBe('2 rows added, 1 removed');
  expect(stepNamed(day, 'build doubled').detail).toBe('2 rows added, 1 removed (incremental by id, region)');
  expect(stepNamed(day, 'build running').detail).toBe('11 rows added, 10 removed (incremental by town)');
  expect(stepNamed(day, 'build best').detail).toBe('unchanged (incremental beneath its limit)');
  expect(stepNamed(day, 'publish').rows).toBe(2 + 11 + 1);
});

test('small steps commit together, and when one of them fails it alone is named', async () => {
  const folder = writeShop(project, 'together', (definition, files) => {
    files['best.sql'] = `select town, if(twice > 100, error('too much'), twice) as twice from totals`;
  });
  await stack.run(folder, [orders('1,n,a,1')]);
  const run = await stack.run(folder, [orders('2,n,a,2')]);
  expect(stepNamed(run, 'build best')).toMatchObject({ status: 'completed', attempts: 1, rows: 1 });
  expect(await stack.postgres('select town, twice::int from together.best')).toEqual([['a', 6]]);
  const commits = await stack.postgres(
    `select max(f.begin_snapshot) from headrace_lake.ducklake_data_file f join headrace_lake.ducklake_table using (table_id)
     join headrace_lake.ducklake_schema using (schema_id)
     where schema_name = 'together' and table_name in ('doubled', 'totals', 'best') group by table_id`,
  );
  expect(commits).toEqual([commits[0], commits[0], commits[0]]);
  const { events } = await stack.orchestrator.client.workflow.getHandle(run.id).fetchHistory();
  const labels = events.flatMap(({ userMetadata }) =>
    userMetadata?.summary ? JSON.parse(String(userMetadata.summary.data)) : [],
  );
  expect(labels.slice(1)).toEqual([
    'ingest',
    'bronze merge',
    'clean silver_orders',
    'build running, doubled, totals, best',
    'check',
    'publish',
  ]);

  const failed = await stack.run(folder, [orders('3,n,a,99')]);
  expect(failed.error).toMatch(/^build best: .*too much/);
  expect(stepNamed(failed, 'build best').attempts).toBe(1);
  expect(['doubled', 'totals', 'best'].map((name) => stepNamed(failed, `build ${name}`).status)).toEqual([
    'completed',
    'completed',
    'failed',
  ]);
  await stack.run(folder, [orders('3,n,a,3')]);
  expect(await stack.postgres('select town, twice::int from together.best')).toEqual([['a', 12]]);
});

test('incremental tables equal a full rebuild, in the lake and in Postgres, whatever the batches', async () => {
  const row = fc.tuple(
    fc.integer({ min: 1, max: 12 }),
    fc.constantFrom('', 'n'),
    fc.constantFrom('', 'a', 'b', "c'd"),
    fc.integer({ min: -3, max: 9 }),
  );
  const batches = fc.sample(fc.tuple(fc.array(row, { minLength: 3, maxLength: 9 }), fc.integer({ min: 1, max: 3 })), {
    seed: 7,
    numRuns: 8,
  });
  const folder = writeShop(project, 'stepwise', takeLast);
  const winners = new Map();
  for (const [index, [rows, day]] of batches.entries()) {
    const files = [orders(...rows.map((values) => values.join()))];
    // A run that fails after bronze leaves its batch to the next.
    if (index === 4) files.push(project.write('nothing.csv', ''));
    const run = await stack.run(folder, files, { date: `2024-01-0${day}` });
    expect(run.status).toBe(index === 4 ? 'failed' : 'completed');
    for (const [id, region, town, amount] of rows) {
      if (day >= (winners.get(`${id}${region}`)?.day ?? 0))
        winners.set(`${id}${region}`, { day, row: [id, region || null, town || null, amount] });
    }
  }
  const sorted = (rows) => rows.map((values) => JSON.stringify(values)).sort();
  expect(sorted(await stack.lake('select id, region, town, amount from stepwise.silver_orders'))).toEqual(
    sorted([...winners.values()].map((winner) => winner.row)),
  );

  const { definition, files } = shop();
  const afresh = ['running', 'doubled', 'totals', 'best'].map(
    (name) => `${name} as (${files[`${name}.sql`].replace(';', '')}\n)`,
  );
  for (const [name, { publish }] of Object.entries(definition.tables)) {
    const rebuilt = sorted(
      await stack.lake(`with silver_orders as (from stepwise.silver_orders), ${afresh} from ${name}`),
    );
    expect(sorted(await stack.lake(`from stepwise.${name}`)), name).toEqual(rebuilt);
    if (publish) expect(sorted(await stack.postgres(`select * from stepwise.${name}`)), name).toEqual(rebuilt);
  }
});

test('a changed query rebuilds only what depends on it, and a changed comment nothing', async () => {
  await stack.run(writeShop(project, 'edited'), [orders('1,n,a,1', '2,n,b,2')]);
  const run = await stack.run(
    writeShop(project, 'edited', (_, files) => {
      files['doubled.sql'] = files['doubled.sql'].replace('* 2', '* 3');
      files['running.sql'] = `-- One row per order.\n${files['running.sql']}`;
    }),
  );
  const rebuilt = run.steps.filter(({ kind, detail }) => ['clean', 'build'].includes(kind) && detail !== 'up to date');
  expect(rebuilt.map(({ target }) => target)).toEqual(['doubled', 'totals', 'best']);
  expect(await stack.postgres('select * from edited.best')).toEqual([['b', 6]]);
});

test('a column declared later is filled from bronze', async () => {
  const first = await stack.run(writeShop(project, 'wider'), [
    project.write('wide.csv', 'id,region,town,amount,Paid On\n1,n,a,1,2024-03-05\n'),
  ]);
  expect(first.warnings.join()).toContain('Paid On');
  await stack.run(
    writeShop(project, 'wider', (definition, files) => {
      definition.sources.orders.columns.paid_on = 'date';
      files['silver_orders.sql'] = 'from orders';
    }),
  );
  expect(await stack.postgres('select id, paid_on from wider.silver_orders')).toEqual([[1, '2024-03-05']]);
});

test('a change to a reference table rebuilds the tables that look things up in it', async () => {
  const write = (rates) =>
    writeShop(project, 'rated', (definition, files) => {
      definition.tables.rates = { file: 'rates.csv' };
      files['rates.csv'] = `town,rate\n${rates}\n`;
      files['doubled.sql'] =
        'select id, region, town, amount * rate as twice from silver_orders join rates using (town)';
    });
  await stack.run(write('NA,2\nb,3'), [orders('1,n,b,10')]);
  await stack.run(write('NA,2\nb,5'), [orders('2,n,b,1')]);
  expect(await stack.postgres('select * from rated.totals')).toEqual([['b', 2, 55]]);
  expect(await stack.lake('from rated.rates order by rate')).toEqual([
    ['NA', 2],
    ['b', 5],
  ]);
});

test.each([
  [
    'multiplies the rows of silver',
    { 'silver_orders.sql': 'select orders.* from orders left join range(2) on amount > 1' },
    /silver_orders\.sql must give one row for each source row.*given 2 rows and gave 3/,
  ],
  [
    'repeats a key',
    { 'best.sql': "select 'x' as town from totals" },
    /best\.sql gives more than one row for the key \{"town":"x"\}/,
  ],
  ['fails on the data', { 'best.sql': 'select town::integer as town from totals' }, /build best: Conversion Error/],
])('a query that %s fails at once, without a retry', async (what, edits, message) => {
  const run = await stack.run(
    writeShop(project, what.split(' ')[0], (_, files) => Object.assign(files, edits)),
    [orders('1,n,a,1', '2,n,b,2')],
  );
  expect(run.error).toMatch(message);
  expect(run.steps.filter(({ status }) => status === 'failed').map(({ attempts }) => attempts)).toEqual([1]);
  expect(stepNamed(run, 'publish').status).toBe('skipped');
});

test('runs of one pipeline take turns, in the order they were started', async () => {
  const folder = writeShop(project, 'queue');
  const ids = [];
  for (const amount of [1, 2, 3]) ids.push(await stack.startRun(folder, [orders(`1,n,a,${amount}`)]));
  const runs = await Promise.all(ids.map((id) => stack.finished(id)));
  expect(runs.slice(1).map(({ startedAt }, index) => startedAt >= runs[index].finishedAt)).toEqual([true, true]);
  expect(await amounts('queue')).toEqual([[1, 'n', 3]]);
  expect(await project.json('query', 'select amount from queue.silver_orders', '--at', ids[1])).toEqual([
    { amount: 2 },
  ]);
});

test('rows under a wide key are told apart by its last column, and by nulls', async () => {
  const key = Array.from({ length: 9 }, (_, at) => `k${at}`);
  const columns = Object.fromEntries([...key, 'amount'].map((name) => [name, 'integer']));
  const folder = project.writePipeline(
    'wide',
    { sources: { given: { columns, key } }, tables: { kept: { publish: true } } },
    { 'kept.sql': 'from given' },
  );
  const file = (name, ...ends) =>
    project.write(name, [Object.keys(columns), ...ends.map((end) => `1,1,1,1,1,1,1,${end}`)].join('\n'));
  await stack.run(folder, [file('wide-1.csv', '1,1,10', '1,2,20', '1,,30', ',,40')]);
  const run = await stack.run(folder, [file('wide-2.csv', '1,,31', ',1,50')]);
  expect(run.changes).toMatchObject({ inserted: 1, updated: 1 });
  expect((await stack.postgres('select amount from wide.kept order by 1')).flat()).toEqual([10, 20, 31, 40, 50]);
});

test('a table that loses many keys is rewritten with its totals, and one that loses few gets a delete file', async () => {
  const folder = writeShop(project, 'modest', ({ tables }, files) => {
    for (const name of ['running', 'best']) {
      delete tables[name];
      delete files[`${name}.sql`];
    }
  });
  const rows = (count, amount) => Array.from({ length: count }, (_, id) => `${id},n,town${id},${amount}`).join('\n');
  const withDeleteFiles = async () =>
    (
      await stack.postgres(`select distinct table_name from headrace_lake.ducklake_delete_file d
        join headrace_lake.ducklake_table using (table_id) join headrace_lake.ducklake_schema using (schema_id)
        where schema_name in ('modest', '_modest') and d.end_snapshot is null and table_name like '%totals' order by 1`)
    ).flat();

  await stack.run(folder, [orders(rows(60_000, 1))]);
  await stack.run(folder, [orders(rows(1000, 2))]);
  expect(await withDeleteFiles()).toEqual([]);
  await stack.run(folder, [orders(rows(10, 3))]);
  expect(await withDeleteFiles()).toEqual(['totals', 'totals_totals']);
  const counts = 'select twice::int, sum(orders)::int from modest.totals group by 1 order by 1';
  const expected = [
    [2, 59_000],
    [4, 990],
    [6, 10],
  ];
  expect([await stack.lake(counts), await stack.postgres(counts)]).toEqual([expected, expected]);
});
