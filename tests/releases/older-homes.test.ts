import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { Project, stepNamed } from '../support/project.js';
import { ordersFile } from '../support/shop.js';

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

test.each(formats)('a home of %s opens whole, and its pipeline goes on without a rebuild', async (format) => {
  const project = new Project();
  onTestFinished(() => project.remove());
  cpSync(join(import.meta.dirname, format), project.folder, { recursive: true });
  await unpack(project);

  const stack = await project.up();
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
