import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { Project, stepNamed } from '../support/project.js';
import { ordersFile } from '../support/shop.js';

// Each folder has a pipeline and the backup of a home with two runs on generated rows, written at that format. A
// backup holds the lake's files and every table as they were, so opening it takes the same migrations as the home would.
const formats = readdirSync(import.meta.dirname).filter((name) => name.startsWith('format-'));

test.each(formats)('a home of %s opens whole, and its pipeline goes on without a rebuild', async (format) => {
  const project = new Project();
  onTestFinished(() => project.remove());
  cpSync(join(import.meta.dirname, format), project.folder, { recursive: true });
  const archive = project.write('home.tar', gunzipSync(readFileSync(join(project.folder, 'home.tar.gz'))));
  expect(await project.headrace('restore', archive)).toMatchObject({ code: 0 });

  const stack = await project.up();
  expect((await project.json('runs')).map(({ rows }) => rows.accepted)).toEqual([1, 200]);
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
