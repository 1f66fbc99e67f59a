import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { runTests } from '../../engine/authoring/run-tests.js';
import { pipelineFolders } from '../../engine/definition/discover.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { writeSample } from '../../engine/definition/samples/generate.js';
import { Project, shipped, stepNamed } from '../support/project.js';

const project = new Project();
let stack;
beforeAll(async () => (stack = await project.up()));
afterAll(() => project.remove());

async function samplesOf(pipeline) {
  const paths = [];
  for (const source of (await compilePipeline(shipped(pipeline))).sources) {
    paths.push(join(project.folder, `${pipeline}-${source.name}.csv`));
    await writeSample(source, paths.at(-1));
  }
  return paths;
}

test.each([...pipelineFolders()])('the tests of %s pass', async (_, folder) => {
  const results = await runTests(folder);
  expect(results.length).toBeGreaterThan(0);
  expect(results.filter(({ isPassed }) => !isPassed)).toEqual([]);
});

test.each(['covid_world', 'incidents', 'vaccination'])(
  'the sample of %s publishes with no warning',
  async (pipeline) => {
    const run = await stack.run(shipped(pipeline), await samplesOf(pipeline));
    expect([run.status, run.rows.quarantined, run.warnings]).toEqual(['completed', 0, []]);
  },
);

test('covid_risk names its leak, waits for population, and takes late and revised days as a rebuild would', async () => {
  const folder = shipped('covid_risk');
  const [cases, population] = await samplesOf('covid_risk');
  const [header, ...rows] = readFileSync(cases, 'utf8').trim().split('\n');
  const file = (name, some) => project.write(name, [header, ...some].join('\n'));
  const isLate = (row) => /^2021-(03-10|10-27)/.test(row);

  const first = await stack.run(folder, [
    file(
      'first.csv',
      rows.filter((row) => !isLate(row)),
    ),
  ]);
  expect(stepNamed(first, 'train risk').detail).toContain('likely leak: risk_score');
  expect(stepNamed(first, 'train outlook').detail).toBe('not trained');
  expect(first.warnings.join()).toContain('the outlook is skipped until a Census file');
  const second = await stack.run(folder, [population]);
  expect(stepNamed(second, 'train outlook').detail).toMatch(
    /accuracy [\d.]+ \(.+\) against [\d.]+ for same level as today$/,
  );

  const revised = '2021-07-01,Johnson,Iowa,,99999,1,generated';
  const third = await stack.run(folder, [file('late.csv', [...rows.filter(isLate), revised])]);
  expect(stepNamed(third, 'build risk_predictions').detail).toMatch(/^81 rows added, 1 removed/);
  expect(stepNamed(third, 'build silver_cases').detail).toMatch(/^81 rows added, 1 removed/);

  expect(stepNamed(third, 'build county_trends').detail).toMatch(/within its declared window/);
  expect(
    await stack.lake(`select fips from covid_risk.silver_cases where cases = 99999 and county = 'Johnson'`),
  ).toEqual([['19103']]);

  for (const name of ['county_trends', 'dm_risk_by_state', 'silver_cases']) {
    const inputs = 'with reported_cases as (from covid_risk.reported_cases), counties as (from covid_risk.counties)';
    const rebuilt = `(${inputs} from (${readFileSync(join(folder, `${name}.sql`), 'utf8')}))`;
    const stored = `covid_risk.${name}`;
    expect(
      await stack.lake(
        `(from ${rebuilt} except all from ${stored}) union all (from ${stored} except all from ${rebuilt})`,
      ),
      name,
    ).toEqual([]);
  }
});
