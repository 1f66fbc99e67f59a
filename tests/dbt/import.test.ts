import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { importDbtProject } from '../../engine/dbt/import.js';
import { withMemorySession } from '../../engine/duckdb/session.js';
import { toJsonValue } from '../../engine/duckdb/values.js';
import { Project, stepNamed } from '../support/project.js';
import { pythonPackages } from '../support/python.js';

const project = new Project();
const bikes = join(project.folder, 'bikes');
const folder = join(project.folder, 'pipelines/hire');
let stack, PYTHONPATH;

/** Several commands in one process, since dbt takes seconds to start. */
function dbt(...commands) {
  const script = `
import json, sys
from dbt.cli.main import dbtRunner
sys.exit(not all(dbtRunner().invoke(command.split()).success for command in json.loads(sys.argv[1])))`;
  const env = { ...process.env, PYTHONPATH, DO_NOT_TRACK: '1', DBT_PROFILES_DIR: bikes };
  return promisify(execFile)('python3', ['-c', script, JSON.stringify(commands)], { cwd: bikes, env });
}

const inDbtDatabase = (sql) =>
  withMemorySession(async (session) => {
    await session.run(`attach '${join(bikes, 'bikes.duckdb')}' as bikes; use bikes; set file_search_path = '${bikes}'`);
    const result = await session.connection.runAndReadAll(sql);
    return result.convertRows(toJsonValue);
  });

async function expectSame(theirs, ours, columns = '*') {
  const cells = (table) => `select columns(*)::varchar from (select ${columns} from ${table}) order by all`;
  const names = (table) => `select column_name from (describe ${table})`;
  const expected = await inDbtDatabase(cells(theirs));
  expect(expected.length).toBeGreaterThan(0);
  expect(await stack.lake(cells(`hire.${ours}`)), ours).toEqual(expected);
  expect(await stack.lake(names(`hire.${ours}`)), ours).toEqual(await inDbtDatabase(names(theirs)));
}

async function expectSameModels() {
  for (const model of ['stg_rides', 'stg_docks', 'rides', 'dock_use', 'plan_names', 'rider_history'])
    await expectSame(model, model);
  for (const seed of ['docks', 'remarks']) await expectSame(`main_raw.${seed}`, seed);
  // dbt stamps these versions with the time of its run.
  await expectSame('ride_history', 'ride_history', 'ride_id, bike, ended_at, stops, dbt_valid_to is null');
}

beforeAll(async () => {
  cpSync(join(import.meta.dirname, 'bikes'), bikes, { recursive: true });
  await inDbtDatabase(`
    create schema app;
    create table app.rides as
    select n::int as ride_id, (1 + n % 3)::int as rider_id, nullif(n % 4, 0)::int as dock_id, ['city', 'cargo'][1 + n % 2] as bike,
      timestamp '2024-02-01' + to_minutes(n * 97) as started_at, started_at + to_minutes(if(n % 4 = 0, 5, 3 * n)) as ended_at,
      [n, 1] as stops, timestamptz '2024-03-01 10:00:00+02' as _loaded_at
    from range(1, 16) t(n)`);
  PYTHONPATH = await pythonPackages('test-dbt-duckdb-1.12.0', [
    'dbt-core==1.11.16',
    'dbt-duckdb==1.12.0',
    'duckdb==1.5.5',
  ]);
  [stack] = await Promise.all([project.up(), dbt('build', 'compile --full-refresh')]);
});
afterAll(() => project.remove());

test('a dbt project becomes a pipeline with the same cells, and what cannot come along is listed', async () => {
  const { code, stdout, stderr } = await project.headrace('init', 'hire', '--from-dbt', 'bikes');
  expect(code, stderr).toBe(0);
  expect(stdout).toContain('4 sources, 6 models, 3 seeds, 2 snapshots, 11 tests');
  expect([...stdout.split('Not carried over:')[1].matchAll(/^ {2}([\w ]+):/gm)].map(([, what]) => what)).toEqual([
    'model ride_forecast',
    'model forecast_count',
    'snapshot dock_use_history',
    'hooks',
  ]);

  const run = await stack.run(folder, [], { inputs: undefined });
  expect(run.error).toBeUndefined();
  await expectSameModels();
  // dbt warns of the same two tests.
  expect(run.warnings).toEqual([
    expect.stringMatching(/at_most_rides_minutes.* found 2 rows/),
    expect.stringContaining('dock_id_not_null on rides found 3 rows'),
  ]);
  expect(stepNamed(run, 'check').detail).toBe('10 of 12 checks passed');
  expect(
    await stack.postgres(`select obj_description('hire.rides'::regclass), col_description('hire.rides'::regclass, 1)`),
  ).toEqual([['One row per ride. Prices are in euros.', "The ride's number."]]);
});

test('the next day, models and snapshots still equal those of dbt', async () => {
  project.write(
    'bikes/data/riders.csv',
    'rider_id,name,plan,updated_at\n1,Rider one,year,2024-02-05 08:00:00\n2,Renamed unseen,year,2024-01-02 09:30:00\n4,Rider four,day,2024-02-06 00:00:00\n',
  );
  await inDbtDatabase(`
    update app.rides set bike = 'city' where ride_id = 1;
    update app.rides set ended_at = ended_at + interval 1 minute where ride_id = 3;
    delete from app.rides where ride_id = 6`);
  const run = await stack.run(folder, [], { inputs: undefined, date: '2024-01-02' });
  expect(run.error).toBeUndefined();
  await dbt('build --full-refresh');
  await expectSameModels();
});

test('a project that was not compiled whole is refused, and a model that reads its own table is left out', async () => {
  const manifest = JSON.parse(readFileSync(join(bikes, 'target/manifest.json'), 'utf8'));
  const attempt = (name, edit) => {
    edit(manifest.nodes['model.bikes.rides']);
    project.write('bikes/target/manifest.json', JSON.stringify(manifest));
    return importDbtProject(name, bikes, join(project.folder, 'pipelines', name));
  };
  const { leftOut } = await attempt(
    'partial',
    (node) => (node.compiled_code += ` where ride_id not in (select ride_id from ${node.relation_name})`),
  );
  expect(leftOut).toContainEqual(expect.stringMatching(/^model rides: .*dbt compile --full-refresh/));
  await expect(attempt('parsed', (node) => delete node.compiled_code)).rejects.toThrow(
    'lacks the compiled SQL of rides',
  );
  await expect(importDbtProject('none', project.folder, 'none')).rejects.toThrow(/There is no .*manifest\.json/);
  expect(existsSync(join(project.folder, 'pipelines/parsed'))).toBe(false);
});
