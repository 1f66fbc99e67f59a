import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { Project, stepNamed } from '../support/project.js';
import { ordersFile } from '../support/shop.js';
import { runSqlite } from '../support/sqlite.js';

// Each folder has a pipeline, and a home with two runs on generated rows as that format's release left it.
const formats = readdirSync(import.meta.dirname).filter((name) => name.startsWith('format-'));

/** A .gz is a backup. A .br is the home folder itself, less its logs, stopped in the middle of its second run. */
async function unpack(project) {
  const [backup, folder] = ['home.tar.gz', 'home.tar.br'].map((name) => join(project.folder, name));
  if (existsSync(folder))
    return execFileSync('tar', ['-xf', '-'], {
      cwd: project.folder,
      input: brotliDecompressSync(readFileSync(folder)),
    });
  const archive = project.write('home.tar', gunzipSync(readFileSync(backup)));
  expect(await project.headrace('restore', archive)).toMatchObject({ code: 0 });
}

async function open(fixture) {
  const project = new Project();
  onTestFinished(() => project.remove());
  cpSync(join(import.meta.dirname, fixture), project.folder, { recursive: true });
  await unpack(project);
  return { project, stack: await project.up() };
}

test.each(formats)('a home of %s opens whole, and its pipeline goes on without a rebuild', async (format) => {
  const { project, stack } = await open(format);
  const earlier = await Promise.all((await stack.api('/api/runs')).body.map(({ id }) => stack.finished(id)));
  expect(earlier).toMatchObject([1, 200].map((accepted) => ({ status: 'completed', rows: { accepted } })));
  expect(await stack.lake('select line, raw from shop.quarantine')).toEqual([[202, 'bad,n,town0,1']]);
  const files = [ordersFile(project, '1,n,town1,5'), ordersFile(project, '900,n,town1,2')];
  const run = await stack.run(join(project.folder, 'pipelines/shop'), files);
  expect([run.rows.read, stepNamed(run, 'clean silver_orders').detail]).toEqual([1, '1 row in, 0 rows out']);
  expect(await stack.lake('select prediction, model_version from shop.place_scores where id = 900')).toEqual([
    ['town1', 1],
  ]);
  expect(await stack.postgres('select * from shop.totals order by 1')).toEqual([
    ['town0', 100, 200],
    ['town1', 101, 410],
  ]);
});

// Its first run loaded the generated orders 1 to 40. Before its second, 1 was paid, and 2 and 3 were deleted.
test('a database source that was stored with a version log goes on without it, and its deleted rows stay deleted', async () => {
  const { project, stack } = await open('database-source');
  const file = join(project.folder, 'shop.db');
  project.write('.env', `SHOP_URL=sqlite://${file}`);
  await runSqlite(
    file,
    `create table orders (id integer primary key, status text, updated_at text);
     with recursive n(id) as (values (5) union all select id + 1 from n where id < 40)
     insert into orders select id, 'new', '2024-01-01 10:00:00' from n;
     insert into orders values (1, 'paid', '2024-01-02 10:00:00'), (3, 'back', '2024-01-03 10:00:00')`,
  );
  const run = (request) =>
    stack.run(join(project.folder, 'pipelines/shop'), [], { inputs: undefined, date: '2024-01-03', ...request });
  const firstOrders = 'select id, status, situation_date::text from shop.silver_orders where id <= 5 order by id';
  const expected = [
    [1, 'paid', '2024-01-02'],
    [3, 'back', '2024-01-03'],
    [5, 'new', '2024-01-01'],
  ];

  const next = await run({});
  expect(next.changes).toEqual({ inserted: 1, updated: 0, unchanged: 0, deleted: 1 });
  expect(stepNamed(next, 'clean silver_orders').detail).toBe('1 row in, 1 row out');
  expect(await stack.postgres(firstOrders)).toEqual(expected);
  expect(await run({ rebuild: true })).toMatchObject({ status: 'completed' });
  expect(await stack.lake(firstOrders)).toEqual(expected);
  expect(await stack.postgres('select count(*) from shop.silver_orders')).toEqual([[38]]);
});
