import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { initPipeline } from '../../engine/authoring/init.js';
import { Project, type RunningStack } from '../support/project.js';

const project = new Project();
let stack: RunningStack;
beforeAll(async () => {
  stack = await project.up();
});
afterAll(() => project.remove());

/** Writes a pipeline for the first text, and runs each in turn with no edit. Gives the last run. */
async function initAndRun(name, ...texts) {
  const folder = join(project.folder, 'pipelines', name);
  const files = texts.map((text, index) => project.write(`${name}-${index + 1}.csv`, text));
  await initPipeline({ name, folder, from: files[0] });
  let run;
  for (const file of files) run = await stack.run(folder, [file]);
  expect(run.error).toBeUndefined();
  return run;
}

test('decimals, times and durations stay exact from a file to Postgres, the API, query and exports', async () => {
  const columns = { id: 'integer', amount: 'decimal', starts: 'time', worked: 'duration' };
  const folder = project.writePipeline(
    'exact',
    {
      sources: { shifts: { columns, key: ['id'], mode: 'snapshot' } },
      tables: { paid: { publish: true }, codes: { file: 'codes.csv' } },
    },
    { 'paid.sql': 'from shifts', 'codes.csv': 'day\n03/04/2024' },
  );
  const file = project.write(
    'shifts.csv',
    'id,amount,starts,worked\n1,9007199254740993.10,9:15 PM,26:15\n2,0.20,0:00:00.000001,2400:00:00.001',
  );
  const run = await stack.run(folder, [file]);
  expect([run.error, run.warnings]).toEqual([undefined, [expect.stringContaining('codes.csv: day stays text')]]);

  expect(await stack.postgres('select amount::text, starts::text, worked::text from exact.paid order by id')).toEqual([
    ['9007199254740993.10', '21:15:00', '26:15:00'],
    ['0.20', '00:00:00.000001', '2400:00:00.001'],
  ]);
  expect(await (await fetch(`${stack.url}/api/pipelines/exact/tables/paid`)).text()).toContain(
    '"amount":9007199254740993.10,',
  );
  const sql = 'select amount, worked from exact.paid order by id';
  const [json, csv] = await Promise.all([
    project.json('query', sql),
    project.headrace('query', sql, '--csv'),
    project.headrace('export', 'exact', 'paid', '--out', 'paid.csv'),
  ]);
  expect(json.map(({ amount }) => amount)).toEqual(['9007199254740993.10', 0.2]);
  expect(csv.stdout).toContain('9007199254740993.10,26:15:00\n0.20,');
  expect(readFileSync(join(project.folder, 'paid.csv'), 'utf8')).toContain('1,9007199254740993.10,21:15:00,26:15:00');
});

test('a wide table that is revised and gains a day doubles nothing, and its total stays in quarantine', async () => {
  const run = await initAndRun(
    'wide',
    'Province,Country,Lat,1/12/24,1/13/24\n,Aland,1.5,1,2\nEast,Bland,2.5,3,4\nWest,Bland,3.5,5,6',
    'Province,Country,Lat,1/12/24,1/13/24,1/14/24\n,Aland,1.5,1,3,3\nEast,Bland,2.5,3,4,5\nWest,Bland,3.5,5,6,7\n,Total,,9,13,15',
  );
  expect(run.changes).toEqual({ inserted: 3, updated: 1, unchanged: 5, deleted: 0 });
  expect(await stack.lake('select day(date), sum(value) from wide.silver_wide group by 1 order by 1')).toEqual([
    [12, 9],
    [13, 13],
    [14, 15],
  ]);
  expect((await stack.api('/api/pipelines/wide/quarantine')).body.rows).toMatchObject([
    { line: 5, cause: 'A total of other rows' },
  ]);
});

test('a statement without a key keeps equal purchases, under names in its own script', async () => {
  await initAndRun(
    'bank',
    '日付,店,金額\n2024-03-01,駅,-2.80\n2024-03-01,駅,-2.80\n2024-03-02,本屋,-4.10',
    '日付,店,金額\n2024-03-02,本屋,-4.10\n2024-03-05,駅,-3.00\n2024-03-05,本屋,12.70',
  );
  expect(await stack.lake('select count(*), sum(金額)::varchar from bank.silver_bank')).toEqual([[5, '0.00']]);
  expect((await stack.api('/api/pipelines/bank/panels/row_counts')).body.rows).toEqual([
    { 店: '駅', row_count: 3 },
    { 店: '本屋', row_count: 2 },
  ]);
});

test('a key can be set afterwards, as init advises, with no other edit', async () => {
  await initAndRun('later', 'shop,units\nAlder,1\nBirch,2');
  const definition = readFileSync(join(project.folder, 'pipelines/later/pipeline.ts'), 'utf8');
  project.write('pipelines/later/pipeline.ts', definition.replace('columns: {', "key: ['shop'], $&"));
  await stack.run(join(project.folder, 'pipelines/later'), [project.write('revised.csv', 'shop,units\nBirch,5')]);
  expect(await stack.lake('select count(*), sum(units) from later.silver_later')).toEqual([[2, 6]]);
});
