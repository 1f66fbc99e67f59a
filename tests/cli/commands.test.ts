import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { hasRealData, realData } from '../shared-data.js';
import { ALL_CORES, Project, shipped } from '../support/project.js';

const project = new Project(ALL_CORES);
let stack, sampleRun;
beforeAll(async () => {
  stack = await project.up();
  await project.headrace('sample', 'accidents', '--rows', '3000', '--out', 'sample.csv');
  sampleRun = await project.headrace('run', 'accidents', 'sample.csv');
});
afterAll(() => project.remove());

const sampleText = () => readFileSync(join(project.folder, 'sample.csv'), 'utf8');
const published = () =>
  stack.postgres('select revision, (select count(*) from accidents.gold_final_accidents) from headrace.publications');

test('a run shows progress on standard error, and its summary on standard output', () => {
  expect(sampleRun.code).toBe(0);
  expect(sampleRun.stderr).toMatch(/✓ ingest .*3,000 rows[^]*✓ train severity[^]*✓ publish/);
  expect(sampleRun.stdout).toMatch(
    /on generated sample data[^]*3,000 read, 3,000 accepted[^]*against 0\.500[^]*gold_final_accidents +3,000[^]*headrace query/,
  );
  expect(sampleRun.stdout).not.toContain('Warnings');
});

test('the published tables are in Postgres, each with a primary key', async () => {
  const keyed = `select table_name from information_schema.table_constraints where table_schema = 'accidents' and constraint_type = 'PRIMARY KEY' order by 1`;
  expect((await stack.postgres(keyed)).flat()).toEqual([
    'city_totals',
    'dm_accidents_by_city',
    'dm_accidents_by_factor',
    'dm_accidents_by_infra',
    'dm_grave_accidents_weather',
    'dm_risk_zones',
    'dm_severity_by_factor',
    'dm_weather_accidents',
    'factor_totals',
    'gold_final_accidents',
    'national_totals',
    'weather_groups',
    'zone_serious_totals',
    'zone_source_totals',
  ]);
});

test('a sample is the same for one seed, differs for another, and is labelled in every row', async () => {
  const generate = async (seed) =>
    (await project.headrace('sample', 'accidents', '--rows', '3000', '--seed', seed)).stdout;
  expect(await generate('1')).toBe(sampleText());
  expect(await generate('2')).not.toBe(sampleText());
  expect(sampleText().match(/,generated\n/g)).toHaveLength(3000);
});

test('split writes dated parts that hold every row', async () => {
  expect((await project.headrace('split', 'sample.csv', '--parts', '3', '--date', '2024-02-28')).code).toBe(0);
  const parts = readdirSync(join(project.folder, 'sample-parts'));
  expect(parts).toEqual(['sample_2024-02-28.csv', 'sample_2024-02-29.csv', 'sample_2024-03-01.csv']);
  const body = (text) => text.slice(text.indexOf('\n') + 1);
  expect(parts.map((part) => body(readFileSync(join(project.folder, 'sample-parts', part), 'utf8'))).join('')).toBe(
    body(sampleText()),
  );
});

test('runs lists the run, and shows a timestamped log of each step', async () => {
  const [{ id, steps }] = await project.json('runs');
  const { stdout } = await project.headrace('runs', id, '--logs');
  for (const { name } of steps) expect(stdout).toMatch(new RegExp(`\\d{4}-\\d\\d-\\d\\dT[\\d:.]+Z +${name} +started`));
});

test.each([
  ['a missing file', () => 'absent.csv', /no file or folder at .*absent\.csv/],
  ['an empty file', () => project.write('empty.csv', ''), /empty\.csv.*empty/],
  [
    'a file of another pipeline',
    () => project.write('other.csv', 'date,county,state,cases\n2021-01-01,Polk,Iowa,3\n'),
    /other\.csv.*accidents/,
  ],
  [
    'a missing required column',
    () => project.write('short.csv', sampleText().replace('Severity', 'Gravity')),
    /short\.csv.*severity/i,
  ],
])('%s gets one clear message, and the published tables stay as they were', async (_, file, message) => {
  const before = await published();
  const { code, stdout, stderr } = await project.headrace('run', 'accidents', file(), '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ status: 'failed', error: expect.stringMatching(message) });
  expect(stderr.split('\n').filter((line) => message.test(line))).toHaveLength(1);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(await published()).toEqual(before);
});

test.each([
  [['run', 'acidents'], 'Did you mean accidents?'],
  [['run', 'accidents', '--date', '2024-02-30'], 'such as 2024-01-31'],
  [['run'], 'pipeline'],
  [['query', 'delete from accidents.silver_accidents'], 'read-only'],
  [['query', "copy (select 1) to 'out.csv'"], 'read-only'],
  [['query', 'select 1; select 2'], 'one query'],
])('wrong usage exits 2: %j', async (args, message) => {
  expect(await project.headrace(...args)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test('every command has help with an example', async () => {
  const commands = [
    ...(await project.headrace('--help')).stdout.split('Commands:')[1].matchAll(/^ {2}(?!help|headrace)([a-z]+)/gm),
  ];
  expect(commands.length).toBeGreaterThan(6);
  for (const [, name] of commands)
    expect((await project.headrace(name, '--help')).stdout).toContain(`Example:\n  headrace ${name}`);
});

test('query prints numbers as numbers, and a mistake without a stack trace', async () => {
  const sql = "select 1::bigint as n, 2.5 as d, date '2024-01-02' as day, null as gap, 9007199254740993 as big";
  expect(await project.json('query', sql)).toEqual([
    { n: 1, d: 2.5, day: '2024-01-02', gap: null, big: '9007199254740993' },
  ]);
  expect(await project.headrace('query', 'from accidents.nothing')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^There is no table accidents.nothing/),
  });
});

test('a query that fails after its first rows is an error, not a shorter result', async () => {
  const sql = "select case when range < 900000 then range else error('late failure') end as n from range(1000000)";
  expect(await project.headrace('query', sql, '--csv')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('late failure'),
  });
});

test('the first real batch drops the sample and its model, and no sample gets in afterwards', async () => {
  const run = await project.json(
    'run',
    'accidents',
    project.write('real.csv', 'ID,Severity,Start_Time\nA-1,2,2020-01-01 10:00:00\n'),
  );
  expect(run.warnings.join('\n')).toMatch(/3,000 generated sample rows and the models trained on them were dropped/);
  expect(
    await stack.postgres('select id, prediction_classe, model_version from accidents.gold_final_accidents'),
  ).toEqual([['A-1', null, null]]);
  expect(await stack.postgres('select state, city, accident_count from accidents.dm_accidents_by_city')).toEqual([
    ['Unknown', 'Unknown', 1],
  ]);
  expect(await stack.lake('select count(*) from accidents.bronze_accidents')).toEqual([[1]]);
  expect(await project.json('models', 'accidents')).toEqual([]);
  expect((await project.json('run', 'accidents', 'sample.csv')).error).toMatch(/sample\.csv is generated sample data/);
});

test.skipIf(!hasRealData)(
  'three real files in three runs give what one run gives, and the model holds on unseen accidents',
  async () => {
    cpSync(shipped('accidents'), join(project.folder, 'pipelines/stepwise'), { recursive: true });
    const [, { batch }] = await project.json('batches', 'accidents');
    await project.json('withdraw', 'accidents', String(batch));
    await project.json('run', 'accidents', realData('accidents'));
    for (const day of [1, 2, 3])
      await stack.run(join(project.folder, 'pipelines/stepwise'), [realData(`accidents/day${day}.csv`)], {
        retrain: day === 1 ? 'auto' : 'never',
      });
    for (const sql of [
      'select count(*), sum(hash(s))::varchar from (select * exclude (situation_date) from accidents.silver_accidents) s',
      'select state, city, accident_count, round(avg_distance_km, 7), avg_severity from accidents.dm_accidents_by_city order by all',
      'select cell_lat, cell_lng, rank, accident_count, worst_hours from accidents.dm_risk_zones order by all',
      'from accidents.dm_accidents_by_infra order by all',
    ])
      expect(await stack.lake(sql.replaceAll(' accidents.', ' stepwise.'))).toEqual(await stack.lake(sql));

    await project.json(
      'run',
      'accidents',
      realData('accidents-resaved/spark-iso-offset.csv'),
      '--retrain',
      'never',
      '--date',
      '2020-01-01',
    );
    const [[auc, classes]] = await stack.lake(`
    with unseen as (from accidents.gold_final_accidents where situation_date = '2020-01-01')
    select avg((sign(a.serious_probability - b.serious_probability) + 1) / 2), count(distinct a.prediction_classe)
    from unseen a, unseen b where a.severity >= 3 and b.severity < 3`);
    expect(auc).toBeGreaterThanOrEqual(0.76);
    expect(classes).toBeGreaterThan(1);
  },
);
