import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { initPipeline } from '../../engine/authoring/init.js';
import { runTests } from '../../engine/authoring/run-tests.js';
import { matchHeaders } from '../../engine/parse/layout/headers.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { Project } from '../support/project.js';
import { ODD_HEADERS, oddFile } from './odd-file.js';

const project = new Project();
afterAll(() => project.remove());

let count = 0;
async function init(text, predict?, name = `made_${++count}`) {
  const folder = join(project.folder, 'pipelines', name);
  const { warnings } = await initPipeline({ name, folder, from: project.write(`${name}.csv`, text), predict });
  expect((await runTests(folder)).map(({ isPassed }) => isPassed)).toEqual([true]);
  return { folder, warnings, plan: await compilePipeline(folder) };
}

test('each odd header leads to its own column, in code that an editor accepts', async () => {
  const { folder, plan } = await init(oddFile(), 'from', 'order');
  const positions = matchHeaders(plan.sources[0].columns, ODD_HEADERS);
  expect(plan.sources[0].columns.map(({ name }) => positions.get(name))).toEqual([...ODD_HEADERS.keys()]);

  const tsc = () =>
    spawnSync(process.execPath, [join(PACKAGE_ROOT, 'node_modules/typescript/lib/tsc.js'), '-p', folder], {
      encoding: 'utf8',
    }).stdout;
  project.write(
    'pipelines/order/wrong.ts',
    "import { definePipeline } from 'headrace';\ndefinePipeline({ sources: {}, tabels: {} });",
  );
  expect(tsc().trim().split('\n')).toEqual([expect.stringMatching(/wrong\.ts.*Did you mean to write 'tables'/)]);
});

test("an amount is predicted by regression, without the id, and the file's values stay out of the code", async () => {
  const rows = Array.from({ length: 40 }, (_, n) => `${n},Secret ${n % 2},${n * 3}.5`);
  const { folder, plan } = await init(`id,Branch,Sale Price\n${rows.join('\n')}`, 'Sale Price');
  expect(plan.models).toMatchObject([
    { task: 'regression', label: { name: 'sale_price' }, features: [{ name: 'branch' }] },
  ]);
  for (const file of ['pipeline.ts', 'tests.ts'])
    expect(readFileSync(join(folder, file), 'utf8')).not.toContain('Secret');
});

test.each([
  ['Bad-Name', 'a,b\n1,2', undefined, /must start with a lower-case letter/],
  ['accidents', 'a,b\n1,2', undefined, /ships a pipeline named accidents/],
  ['empty', 'a,b\n', undefined, /no rows/],
  ['misspelt', 'id,price\n1,2\n2,3', 'prize', /no column prize\. Did you mean price\?/],
  ['dated', 'id,day\n1,2024-01-01\n2,2024-01-02', 'day', /day is a date/],
])('init %s is refused, and writes nothing', async (name, text, predict, message) => {
  await expect(init(text, predict, name)).rejects.toThrow(message);
  expect(existsSync(join(project.folder, 'pipelines', name))).toBe(false);
});

test('a stray cell that decides a type or the key is pointed out', async () => {
  const rows = Array.from({ length: 30 }, (_, n) => `${n},${n}.5`);
  expect((await init(`id,price\n${rows.join('\n')}\n,on request`)).warnings).toEqual([
    expect.stringContaining('id is not the key on its own, because it is blank or repeated in 1 row'),
    expect.stringContaining('price is text because of 1 value, such as "on request"'),
  ]);
  expect((await init('id,price\n1,2.50\n2,about 3\n3,4.00')).warnings).toEqual([
    expect.stringContaining('price is text because of 1 value, such as "about 3"'),
  ]);
});

test("a formula's error among numbers is no value, and is pointed out", async () => {
  const { warnings, plan } = await init('id,price\n1,2.50\n2,#DIV/0!\n3,4.00\n4,#NAME?');
  expect(plan.sources[0].columns[1]).toMatchObject({
    type: 'decimal',
    missing: expect.arrayContaining(['#DIV/0!', '#NAME?']),
  });
  expect(warnings).toEqual([expect.stringMatching(/"#DIV\/0!".* in price is read as no value/)]);
});

test('a folder that exists is never written over', async () => {
  const mine = project.write('pipelines/mine/pipeline.ts', '// my work');
  await expect(init('a,b\n1,2', undefined, 'mine')).rejects.toThrow(/exists already/);
  expect(readFileSync(mine, 'utf8')).toBe('// my work');
});
