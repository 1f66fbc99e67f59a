import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { isAlive, markOf } from '../../cli/stack/processes.js';
import { secret } from '../../engine/index.js';
import { Database } from '../../engine/platform/postgres/database.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { changes } from '../sources/prices.js';
import { Project, stepNamed, until } from '../support/project.js';
import { startS3 } from '../support/s3-server.js';
import { never, startApi } from './api.js';
import { connectToShop, createShop, mirrorOn, ORDERS, PASSWORD } from './databases.js';
import { leaks, leaksInFiles, PLANTED } from './planted.js';

const project = new Project();
const api = await startApi();
let s3, stack, postgres, postgresUrl;

beforeAll(async () => {
  s3 = await startS3([{ id: 'test', secret: `${PLANTED}-aws` }], '');
  stack = await project.up([], { env: { ...s3.env, HEADRACE_LAKE: '' } });
  ({ postgres, postgresUrl } = await createShop(stack));
  project.write('.env', `PASSWORD="${PASSWORD}"\nAPI_TOKEN=${PLANTED}-token\n`);
});
afterAll(async () => {
  await Promise.all([postgres?.end(), s3?.stop()]);
  await project.remove();
});

const mirror = (name, sources) => mirrorOn(stack, name, sources);

/** Serves the Postgres table `orders` in pages. `pause` is called with each page's number before it is answered. */
function serveOrders(pause) {
  api.routes['/orders'] = async ({ query: { page = 1, key } }) => {
    if (key !== `${PLANTED}-token`) return { status: 401 };
    await pause(Number(page));
    const { rows } = await postgres.query(
      `select to_json(o) as row from listed o order by id limit 400 offset ${(page - 1) * 400}`,
    );
    const next = rows.length === 400 ? `/orders?page=${Number(page) + 1}&key=${key}` : null;
    return { body: { data: rows.map(({ row }) => row), next } };
  };
  return { url: `${api.origin}/orders?key=${secret('API_TOKEN')}`, rows: 'data', paging: { next: 'next' } };
}

test('a worker that is killed in the middle of a database, an API, an extract and a function loses and doubles nothing', async () => {
  // A function whose first call lasts until results are next committed, and whose second never ends.
  const called = [];
  api.routes['/call'] = async ({ query: { n } }) => {
    await (called.push(n) === 1 ? sleep(5100) : called.length === 2 && never());
    return { body: { twice: n * 2 } };
  };
  project.write('pipelines/calling/doubled.sql', 'select range as n from range(3)');
  project.write(
    'pipelines/calling/pipeline.ts',
    `export default { sources: {}, tables: { doubled: { publish: true, compute: {
      columns: { twice: 'integer' }, batchSize: 1, concurrency: 1,
      run: async ([{ n }]) => [await (await fetch('${api.origin}/call?n=' + n)).json()],
    } } } };`,
  );
  const callingId = await stack.startRun(join(project.folder, 'pipelines/calling'));

  await postgres.query(`create table orders (id integer primary key, status text, updated_at timestamp);
    insert into orders select id, 'new', '2024-01-01' from generate_series(1, 1500) id`);
  const shop = mirror('shop', {
    orders: { ...ORDERS, database: { url: postgresUrl, table: 'orders', cursor: 'updated_at' } },
  });
  // The API lists a copy of the table, which the lock below does not block.
  await postgres.query('create materialized view listed as select * from orders');
  const listing = mirror('listing', { api: { ...ORDERS, mode: 'snapshot', http: serveOrders(() => {}) } });
  for (const run of await Promise.all([listing.run(), shop.run({ date: '2024-02-01' })]))
    expect(run.changes).toEqual(changes(1500, 0, 0, 0));

  await postgres.query(`insert into orders values (2000, 'new', '2024-01-02'); update orders set status = 'paid' where id = 1;
    refresh materialized view listed`);
  // The second page takes long enough for a checkpoint, and the third never comes.
  const asked = [];
  serveOrders((page) => (asked.push(page) === 2 ? sleep(1100) : asked.length === 3 && never()));
  const listingId = await listing.start();
  await until('the third page', () => asked.length === 3);
  expect(leaksInFiles(join(project.home, 'lake', '.staging'))).toEqual([]);
  // An extract that blocks its process after a checkpoint.
  project.write('pipelines/counting/numbers_copy.sql', 'from numbers');
  project.write(
    'pipelines/counting/pipeline.ts',
    `import { secret } from 'headrace';
    export default { tables: { numbers_copy: { publish: true } }, sources: { numbers: {
      columns: { n: 'integer' },
      mode: 'append',
      async *extract({ cursor = 0 }) {
        console.log(secret('API_TOKEN'));
        for (let n = cursor + 1; n <= 3; n++) {
          const response = await fetch('${api.origin}/count?n=' + n + '&pid=' + process.pid);
          while (response.status === 202);
          yield { rows: [{ n }], cursor: n };
        }
      },
    } } };`,
  );
  const counted = [];
  api.routes['/count'] = async ({ query }) => {
    if (counted.push(query) === 1) await sleep(1100);
    return { status: counted.length === 2 ? 202 : 200 };
  };
  const count = () => stack.startRun(join(project.folder, 'pipelines/counting'), [], { inputs: undefined });
  const countingId = await count();
  await until('the second number', () => counted.length === 2);
  const blocked = markOf(Number(counted[0].pid));
  expect(isAlive(blocked)).toBe(true);
  await until('the second call', () => called.length === 2);
  // The lock stops the run in the middle of its reading. Its date is earlier than the last run's, which must not matter.
  const other = await connectToShop(stack);
  await other.query('begin; lock table orders');
  const id = await shop.start({ date: '2024-01-15' });
  await until(
    'the blocked read',
    async () => (await postgres.query('select from pg_locks where not granted')).rowCount,
  );
  process.kill(project.stackFile().processes.worker.pid, 'SIGKILL');
  await other.end();
  const third = await stack.finished(id);
  expect(stepNamed(third, 'ingest').attempts).toBe(2);
  expect(third).toMatchObject({ status: 'completed', changes: changes(1, 1, 0, 0), warnings: [] });
  expect(await stack.finished(listingId)).toMatchObject({ changes: changes(1, 1, 1499, 0), warnings: [] });
  expect((await stack.finished(countingId)).status).toBe('completed');
  expect((await stack.finished(await count())).rows.read).toBe(0);
  expect(counted.map(({ n }) => n).join()).toBe('1,2,2,3');
  expect(await stack.postgres('select n from counting.numbers_copy order by 1')).toEqual([[1], [2], [3]]);
  expect(isAlive(blocked)).toBe(false);
  expect((await stack.finished(callingId)).status).toBe('completed');
  expect(called.map((n) => called.indexOf(n))).toEqual([0, 1, 1, 3]);
  expect(await stack.postgres('select n, twice from calling.doubled order by 1')).toEqual([
    [0, 0],
    [1, 2],
    [2, 4],
  ]);
  expect(asked).toEqual([1, 2, 3, 3, 4, 1, 2, 3, 4]);
  expect(await listing.rows('api', 'id, status, updated_at')).toEqual(
    await shop.rows('orders', 'id, status, updated_at'),
  );
  await postgres.query('delete from orders where id = 5; refresh materialized view listed');
  expect((await listing.run()).changes).toEqual(changes(0, 0, 1500, 1));
});

test('a value of a database or an API that its column cannot hold leaves the earlier one published', async () => {
  await postgres.query(
    'create table fees (id integer primary key, fee numeric); insert into fees values (1, 5), (2, 6)',
  );
  let fee = 5;
  api.routes['/fees'] = () => ({
    body: [
      { id: 1, fee },
      { id: 2, fee: 6 },
    ],
  });
  const source = { columns: { id: 'integer', fee: 'decimal' }, key: ['id'] };
  const fees = mirror('fees', {
    stored: { ...source, database: { url: postgresUrl, table: 'fees' } },
    served: { ...source, http: { url: `${api.origin}/fees` } },
  });
  await fees.run();
  await postgres.query(`update fees set fee = ${(fee = 0.0049)} where id = 1`);
  expect(await fees.run()).toMatchObject({ status: 'completed', rows: { quarantined: 2 } });
  for (const table of ['stored', 'served']) expect(await fees.rows(table, 'fee::text')).toEqual([['5.00'], ['6.00']]);
});

test('an API with a cursor gives its changes and a late row once, and a plain URL never passes for all pages', async () => {
  const at = (time) => `2024-01-01T${time}:00Z`;
  const rows = [1, 2, 3].map((id) => ({ id, status: 'new', updated_at: at(`${id + 6}:00`.padStart(5, 0)) }));
  api.routes['/changes'] = ({ query: { since = '' } }) => ({ body: rows.filter((row) => row.updated_at > since) });
  const http = { url: `${api.origin}/changes`, cursor: { column: 'updated_at', param: 'since' } };
  const feed = mirror('feed', { orders: { ...ORDERS, deleteWhen: "status = 'deleted'", http } });
  expect(await feed.run()).toMatchObject({ changes: changes(3, 0, 0, 0), warnings: [] });
  rows[0] = { id: 1, status: 'deleted', updated_at: at('09:00') };
  rows[2] = { id: 3, status: 'paid', updated_at: at('09:00') };
  rows.push({ id: 4, status: 'late', updated_at: at('08:30') });
  expect(await feed.run()).toMatchObject({ rows: { read: 3 }, changes: changes(1, 1, 0, 1) });
  expect(await feed.rows('orders', 'id, status')).toEqual([
    [2, 'new'],
    [3, 'paid'],
    [4, 'late'],
  ]);
  expect(stepNamed(await feed.run(), 'ingest').detail).toBe('no new batches');

  api.routes['/paged'] = () => ({ body: rows, headers: { link: '<?page=2>; rel="next"' } });
  const plain = await feed.run({ inputs: [`${api.origin}/paged`] });
  expect(plain).toMatchObject({
    rows: { read: 0 },
    error: expect.stringMatching(/only the first page.*http: \{ url \}/),
  });
});

test('each object below an s3:// prefix is downloaded and loaded once, until it changes', async () => {
  await s3.put('lakes/in/day 10.csv', 'id,town\n1,Deal\n');
  await s3.put('lakes/in/day 2.csv', 'id,town\n1,Rye\n2,Rye\n');
  await s3.put('lakes/in/_SUCCESS');
  await s3.put('lakes/inner.csv', 'id,town\n9,Hythe\n');
  const bucket = mirror('bucket', {
    towns: { columns: { id: 'integer', town: 'text' }, key: ['id'], files: ['s3://lakes/in'] },
  });
  expect(await bucket.run()).toMatchObject({ status: 'completed', rows: { read: 3 } });
  await s3.put('lakes/in/day 2.csv', 'id,town\n2,Sandwich\n');
  const second = await bucket.run();
  expect([second.rows.read, second.warnings]).toEqual([
    1,
    ['Already ingested, so nothing was added from: day 10.csv.'],
  ]);
  expect(
    s3
      .log()
      .match(/GET \/lakes\/in\/day%20\d+/g)
      .map((line) => line.slice(20)),
  ).toEqual(['2', '10', '2']);

  const named = await project.json('run', 'bucket', 's3://lakes/inner.csv', 's3://lakes/absent.csv');
  expect(named).toMatchObject({
    rows: { read: 1 },
    error: expect.stringContaining('no object or folder at s3://lakes/absent.csv'),
  });
  expect((await bucket.run({ inputs: ['s3://nowhere/in/'] })).error).toMatch(/cannot be read: NoSuchBucket/);
  await bucket.run();
  expect(await bucket.rows('towns', 'id, town')).toEqual([
    [1, 'Deal'],
    [2, 'Sandwich'],
    [9, 'Hythe'],
  ]);
});

test("the manual's recipes work as they are written", async () => {
  const manual = ['databases', 'connectors']
    .map((page) => readFileSync(join(PACKAGE_ROOT, `docs/${page}.md`), 'utf8'))
    .join('');
  const recipes = [...manual.matchAll(/```ts\nsources: \{\n( +(\w+):[^]*?)\n\},?\n```/g)];
  const names = recipes.map(([, , name]) => name);
  expect(names).toEqual(['orders', 'tickets', 'deliveries', 'readings']);
  for (const name of names) project.write(`pipelines/recipes/${name}_copy.sql`, `from ${name}`);
  project.write(
    'pipelines/recipes/pipeline.ts',
    `import { definePipeline, defineSource, secret } from 'headrace';
    export default definePipeline({
      sources: { ${recipes.map(([, text]) => text).join('\n')} },
      tables: { ${names.map((name) => `${name}_copy: { publish: true }`)} },
    });`,
  );

  await postgres.query(`create schema manual; grant usage on schema manual to reader;
    create table manual.orders as select 1 as id, 'new' as status, timestamp '2024-01-01' as updated_at`);
  const shopUrl = `${postgresUrl.replace(secret('PASSWORD'), encodeURIComponent(PASSWORD))}?options=-csearch_path%3Dmanual`;
  appendFileSync(
    join(project.folder, '.env'),
    `SHOP_URL=${shopUrl}\nDESK_URL=${api.origin}\nDESK_TOKEN=${PLANTED}-desk\nMETER_URL=${api.origin}\n`,
  );
  api.routes['/tickets'] = ({ query: { cursor }, headers }) => ({
    status: headers.authorization === `Bearer ${PLANTED}-desk` ? 200 : 401,
    body: {
      data: [{ id: cursor ? 2 : 1, customer: { name: 'Ann' }, updated_at: '2024-01-01T10:00:00Z' }],
      meta: { next_cursor: cursor ? null : 'b' },
    },
  });
  api.routes['/readings'] = ({ query: { after } }) => ({
    body: after < 2 ? [{ id: Number(after) + 1, celsius: 20.5 }] : [],
  });
  await s3.put('exports');
  await s3.put('exports/deliveries/monday.csv', 'id,town\n1,Rye\n');

  expect(await project.json('run', 'recipes')).toMatchObject({
    status: 'completed',
    changes: changes(6, 0, 0, 0),
    warnings: [],
  });
  expect(await stack.postgres('select id, customer_name from recipes.tickets_copy order by 1')).toEqual([
    [1, 'Ann'],
    [2, 'Ann'],
  ]);
});

test("a function's result is never rounded to fit its column", async () => {
  project.write(
    'pipelines/taxed/pipeline.ts',
    `export default { sources: { sales: { columns: { id: 'integer' }, key: ['id'] } }, tables: { taxes: { publish: true,
      compute: { columns: { tax: 'decimal' }, maxRejectedShare: 1, run: (rows) => rows.map(({ id }) => ({ tax: id / 8 })) } } } };`,
  );
  project.write('pipelines/taxed/taxes.sql', 'select id from sales');
  await stack.run(join(project.folder, 'pipelines/taxed'), [project.write('taxed.csv', 'id\n1\n2\n')]);
  expect(await stack.postgres('select id, tax::text from taxed.taxes')).toEqual([[2, '0.25']]);
  expect((await stack.api('/api/pipelines/taxed/quarantine')).body.rows).toMatchObject([
    { reason: expect.stringContaining('"0.125" for tax, which cannot hold it exactly') },
  ]);
});

test('a function is called once for each new or changed row, and the rows that it fails on go to quarantine', async () => {
  const manual = readFileSync(join(PACKAGE_ROOT, 'docs/connectors.md'), 'utf8');
  const [, tables] = /```ts\n(tables: [^]*?)```/.exec(manual);
  const define = (edit = (text) => text) =>
    project.write(
      'pipelines/geo/pipeline.ts',
      edit(`import { defineCompute, secret } from 'headrace';
      export default { sources: { shops: { columns: { id: 'integer', town: 'text', note: 'text' }, key: ['id'], mode: 'snapshot' } },
      ${tables.replace('batchSize: 20', 'batchSize: 2, retries: 0, timeoutSeconds: 3')} };`),
    );
  define();
  project.write('pipelines/geo/located.sql', /```sql\n([^]*?)```/.exec(manual)[1]);
  appendFileSync(join(project.folder, '.env'), `GEOCODER_URL=${api.origin}/${PLANTED}\n`);
  let [asked, isDown] = [[], false];
  api.routes[`/${PLANTED}/search`] = ({ query: { q } }) => {
    asked.push(q);
    if (isDown || q === 'Nowhere') return { status: 500 };
    return { body: { lat: q === 'Vague' ? 'north' : q.length, lng: 0.5 } };
  };
  const towns = ['Rye', 'Deal', 'Hythe', 'Romney', 'Margate', 'Sandwich', 'Nowhere', 'Vague'];
  async function run(note = '', request = {}) {
    asked = [];
    const rows = towns.flatMap((town, id) => (town ? [`${id},${town},${note}`] : []));
    return stack.run(
      join(project.folder, 'pipelines/geo'),
      [project.write('shops.csv', ['id,town,note', ...rows].join('\n'))],
      request,
    );
  }
  const expectLocated = async () =>
    expect(await stack.postgres('select id, town, lat, lng from geo.located order by 1')).toEqual(
      towns.flatMap((town, id) => (/^(|Nowhere|Vague)$/.test(town) ? [] : [[id, town, town.length, 0.5]])),
    );

  expect(await run()).toMatchObject({
    status: 'completed',
    warnings: [expect.stringContaining('located lacks 2 rows')],
  });
  await expectLocated();
  expect((await stack.api('/api/pipelines/geo/quarantine')).body.rows).toMatchObject([
    {
      file: 'located',
      raw: '{"id":6,"town":"Nowhere"}',
      reason: expect.stringMatching(/^pipelines.geo.pipeline.ts, line \d+: The geocoder answered 500/),
    },
    { raw: '{"id":7,"town":"Vague"}', reason: 'the function gave "north" for lat, which is declared as number' },
  ]);

  // An outage fails the run, and leaves no row in quarantine.
  Object.assign(towns, { 0: 'Dover', 1: '', 7: 'Lydd' });
  isDown = true;
  expect((await run('another column')).error).toMatch(
    /^The function of located failed for 2 of 2 rows: .*answered 500/,
  );
  isDown = false;
  define((text) => text.replace('sources:', "description: 'An edit elsewhere', sources:"));
  expect(await run('another column')).toMatchObject({ status: 'completed' });
  expect(asked.sort()).toEqual(['Dover', 'Lydd']);
  await expectLocated();

  await run('another column', { rebuild: 'located' });
  expect(asked).toEqual(['Nowhere']);
  expect((await project.json('quarantine', 'geo')).map(({ raw }) => raw)).toEqual(['{"id":6,"town":"Nowhere"}']);

  // After an edit to the function every row is computed again. One that ends its process takes no other along.
  define((text) => text.replace('const response', "if (town === 'Nowhere') process.exit(1); const response"));
  expect((await run('another column')).warnings).toContainEqual(
    expect.stringMatching(/lacks 1 row .*ended with exit code 1/),
  );
  expect(new Set(asked).size).toBe(6);
  await expectLocated();
  expect(await project.headrace('verify', 'geo')).toMatchObject({ code: 0 });

  expect(await project.headrace('erase', 'geo', 'shops', '--key', 'id=6', '--yes')).toMatchObject({ code: 0 });
  expect(await stack.lake('select count(*), count(raw) from _geo.computed_located')).toEqual([[6, 0]]);
});

test('HEADRACE_PUBLISH_URL gets the published tables and their watermark in one transaction, and nothing else', async () => {
  await stack.postgres(`create role team login password '${PLANTED}-team'`);
  await stack.postgres('create database warehouse owner team');
  const url = `postgresql://team:${PLANTED}-team@${new URL(stack.store.database.url).host}/warehouse`;
  const warehouse = new Database(url);
  const env = readFileSync(join(project.folder, '.env'), 'utf8');
  const publishTo = (address) => project.write('.env', `${env}HEADRACE_PUBLISH_URL=${address}\n`);
  onTestFinished(() => warehouse.close().then(() => void project.write('.env', env)));
  const folder = project.writePipeline(
    'sales',
    {
      sources: { sold: { columns: { id: 'integer', amount: 'integer' }, key: ['id'], mode: 'snapshot' } },
      tables: { all_sold: { publish: true }, total: { publish: true } },
    },
    { 'all_sold.sql': 'from sold', 'total.sql': 'select sum(amount)::int as amount from all_sold' },
  );
  const run = (...rows) => stack.run(folder, [project.write('sold.csv', ['id,amount', ...rows].join('\n'))]);
  const state = async () =>
    Object.values(
      (
        await warehouse.query(`select (select array_agg(amount::int order by id) from sales.all_sold) as amounts,
      (select amount from sales.total), (select publication ->> 'runId' from headrace.publications) as run`)
      )[0],
    );

  publishTo(url.replace('-team@', '-wrong@'));
  expect((await run('1,10', '2,20', '3,30')).error).toMatch(/HEADRACE_PUBLISH_URL.*password authentication failed/);
  publishTo(url);
  const first = await run('1,10', '2,20', '3,30');
  expect(await state()).toEqual([[10, 20, 30], 60, first.id]);
  const tables = await warehouse.query(
    `select schemaname || '.' || tablename as name from pg_tables where tableowner = 'team' order by 1`,
  );
  expect(tables.map(({ name }) => name)).toEqual(['headrace.publications', 'sales.all_sold', 'sales.total']);

  await warehouse.query('alter table sales.total add constraint small check (amount < 100)');
  expect((await run('1,10', '2,99')).error).toMatch(/HEADRACE_PUBLISH_URL.*violates check constraint/);
  expect(await state()).toEqual([[10, 20, 30], 60, first.id]);
  const caughtUp = await run('1,10', '2,25');
  expect(await state()).toEqual([[10, 25], 35, caughtUp.id]);
  expect(stepNamed(caughtUp, 'publish').detail).toMatch(/; 2 rows to 2 tables of HEADRACE_PUBLISH_URL$/);

  // Versions that another lake has left, such as this one's before a restore, say nothing of ours.
  await warehouse.query(
    `delete from sales.all_sold; update headrace.publications set publication = publication::jsonb || '{"lake": "another"}'`,
  );
  await run('1,10', '2,25');
  expect((await state())[0]).toEqual([10, 25]);

  const erasure = await project.json('erase', 'sales', 'sold', '--key', 'id=2', '--yes');
  expect(await state()).toEqual([[10], 10, erasure.id]);
  expect(erasure.warnings.at(-1)).toMatch(/files; the write-ahead log.* in the Postgres of HEADRACE_PUBLISH_URL/);
});

test('no password is stored or shown anywhere, not even one in a URL that is given to run', async () => {
  api.routes['/good.csv'] = ({ query, headers }) =>
    headers.authorization === `Basic ${btoa(`ann:${PLANTED}-login`)}` && query.token === `${PLANTED}-token`
      ? { body: 'id\n1\n' }
      : { status: 401 };
  api.routes['/bad.csv'] = () => ({ status: 403 });
  mirror('given', { rows: { columns: { id: 'integer' }, key: ['id'] } });
  const url = (name) => `${api.origin.replace('//', `//ann:${PLANTED}-login@`)}/${name}.csv?token=${PLANTED}-token`;
  const run = await project.json('run', 'given', url('good'), url('bad'));
  expect(run).toMatchObject({ rows: { accepted: 1 }, error: expect.stringContaining('/bad.csv answered 403') });
  expect(JSON.stringify(run)).not.toContain(PLANTED);
  // With one connection allowed, Headrace's own gets in, and it is DuckDB that fails and quotes the address.
  await stack.postgres(`create role few login password '${PLANTED}-few' connection limit 1`);
  await stack.postgres('create database few owner few');
  const DATABASE_URL = `postgresql://few:${PLANTED}-few@${new URL(stack.store.database.url).host}/few`;
  const env = { DATABASE_URL, HEADRACE_HOME: join(project.folder, 'few') };
  const { stderr } = await project.start(['query', 'select 1'], { env }).ended;
  expect(stderr).toMatch(/too many connections/);
  expect(stderr).not.toContain(PLANTED);
  expect(await leaks(project, stack)).toEqual([]);
});
