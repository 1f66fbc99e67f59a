import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { isAlive, markOf } from '../../cli/stack/processes.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { card, launchBrowser, openPage } from '../dashboard/browser.js';
import { signal } from '../support/processes.js';
import { Project, stepNamed, until } from '../support/project.js';
import { pythonEnvironment } from '../support/python.js';

const [project, copy] = [new Project(), new Project()];
let stack;

/** Installs a version of a package of the test's own. */
function installUnits(version) {
  rmSync(join(project.folder, 'packages'), { recursive: true, force: true });
  project.write('packages/units.py', 'ONE = 1');
  project.write(`packages/units-${version}.dist-info/METADATA`, `Name: units\nVersion: ${version}\n`);
  project.write(`packages/units-${version}.dist-info/top_level.txt`, 'units\n');
}

beforeAll(async () => {
  const env = await pythonEnvironment();
  env.PYTHONPATH += delimiter + join(project.folder, 'packages');
  for (const each of [project, copy]) Object.assign(each.env, env);
  installUnits('1.0');
  stack = await project.up();
});
afterAll(() => Promise.all([project.remove(), copy.remove()]));

const manual = readFileSync(join(PACKAGE_ROOT, 'docs/learners.md'), 'utf8');
const block = (heading, language) =>
  new RegExp(`### ${heading}\n[^]*?\`\`\`${language}\n([^]*?)\`\`\``).exec(manual)[1];
const optionsUnder = (heading) => new Function(`return {${block(heading, 'ts')}}`)();

const noise = (id, salt) => Math.abs(Math.sin(id * salt) * 10_000) % 1;
let files = 0;
const csv = (header, first, count, row) =>
  project.write(`${files++}.csv`, [header, ...Array.from({ length: count }, (_, at) => row(first + at))].join('\n'));

async function run(folder, inputs = [], request = {}) {
  const result = await stack.run(folder, inputs, request);
  expect([result.status, result.error]).toEqual(['completed', undefined]);
  return result;
}

const predict = (on, pipeline, model, ...rows) =>
  on.api(`/api/pipelines/${pipeline}/models/${model}/predict`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ rows }),
  });

test('the LightGBM recipe beats its baseline, is tested on new rows, and predicts through the API and the page', async () => {
  const deliveries = (first, count) =>
    csv('id,distance_km,depot,late', first, count, (id) => {
      const [distance, depot] = [100 * noise(id, 1.1), ['north', 'south', ''][id % 3]];
      return [id, distance, depot, distance + (depot === 'north' ? 40 : 0) + 30 * noise(id, 2.3) > 80];
    });
  const columns = { id: 'integer', distance_km: 'number', depot: 'text', late: 'boolean' };
  const folder = project.writePipeline(
    'parcels',
    {
      sources: { deliveries: { columns, key: ['id'] } },
      tables: { silver_deliveries: {} },
      ...optionsUnder('LightGBM'),
      dashboard: {
        panels: {
          ask: { kind: 'what-if', title: 'What if', model: 'lateness', inputs: { distance_km: { default: 999 } } },
        },
      },
    },
    { 'silver_deliveries.sql': 'from deliveries', 'lateness.py': block('LightGBM', 'python') },
  );
  expect((await run(folder, [deliveries(0, 2000)])).warnings).toEqual([]);
  await run(folder, [deliveries(2000, 200)]);
  const { report, onNewRows } = await project.json('models', 'parcels', 'show');
  expect(report).toMatchObject({ beatsBaseline: true, packages: { lightgbm: '4.7.0' } });
  expect(onNewRows).toMatchObject([{ rows: 200, isWorse: false }]);
  const rows = [
    { distance_km: 45, depot: 'north' },
    { distance_km: 45, depot: 'south' },
    { distance_km: 99, depot: 'west' },
  ];
  const { predictions } = (await predict(stack, 'parcels', 'lateness', ...rows)).body;
  expect(predictions.map(({ prediction }) => prediction)).toEqual([true, false, true]);

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { page, problems } = await openPage(browser, stack.url);
  await page.goto('/pipelines/parcels');
  await card(page, 'What if').getByRole('button', { name: 'Predict' }).click();
  await card(page, 'What if').getByText('Late probability').waitFor();
  await card(page, 'What if').getByText('Left empty: Depot').waitFor();
  await card(page, 'What if').getByText('999 is outside the training range').waitFor();
  await page.goto('/pipelines/parcels/models');
  await page.getByText(/Trained with python .* lightgbm 4\.7\.0/).waitFor();
  expect(problems).toEqual([]);
});

test('the forecast recipe follows a trend that the forest predicts as flat, and new days are no drift', async () => {
  const heading = 'A forecast with a trend';
  const expected = (day) => 100 + 2 * day + (day % 7 === 5 ? 30 : 0);
  const sales = (first, count) =>
    csv('day,amount', first, count, (day) => [
      new Date(Date.UTC(2024, 0, 1 + day)).toISOString().slice(0, 10),
      expected(day) + 6 * (noise(day, 1.1) - 0.5),
    ]);
  const { tables, models } = optionsUnder(heading);
  const forest = { ...models.demand, learner: 'forest', split: { ...models.demand.split, gapDays: 7 } };
  const folder = project.writePipeline(
    'shop',
    { sources: { sales: { columns: { day: 'date', amount: 'number' } } }, tables, models: { ...models, forest } },
    { 'sales_days.sql': block(heading, 'sql'), 'demand.py': block(heading, 'python') },
  );
  await run(folder, [sales(0, 200)]);
  const shares = async (model) =>
    (await stack.live(`select prediction from shop.${model}_scores order by day offset 200`)).map(
      ([prediction], ahead) => prediction / expected(200 + ahead),
    );
  const [ours, trees] = [await shares('demand'), await shares('forest')];
  expect(ours).toHaveLength(28);
  for (const share of ours) expect(Math.abs(share - 1)).toBeLessThan(0.01);
  expect(trees.at(-1)).toBeLessThan(0.9);

  const later = await run(folder, [sales(200, 210)], { retrain: 'never' });
  expect(later.warnings.join()).not.toContain('drifted');
  // The forest's last labels may reach into the 7 days of its gap.
  expect(['demand', 'forest'].map((model) => stepNamed(later, `train ${model}`).detail)).toEqual([
    expect.stringContaining('on 210 new rows'),
    expect.stringContaining('on 203 new rows'),
  ]);
});

const points = (first, count) => csv('id,x,y', first, count, (id) => [id, id % 50, 3 * (id % 50)]);

function writeLine(name, source, options = {}) {
  const line = {
    from: 'silver',
    label: 'y',
    task: 'regression',
    features: { x: 'number' },
    learner: { python: 'line.py' },
  };
  return project.writePipeline(
    name,
    {
      sources: { points: { columns: { id: 'integer', x: 'number', y: 'number' }, key: ['id'] } },
      tables: { silver: {} },
      models: { line: { ...line, ...options } },
    },
    { 'silver.sql': 'from points', 'line.py': source },
  );
}

const lineSource = (name, slope, first = 'pass') => `import units
class ${name}:
    def predict(self, rows):
        return rows.x * ${slope} * units.ONE
def fit(features, labels):
    ${first}
    return ${name}()
`;
const slopeOf = (name, on = stack) =>
  on.live(
    `select distinct model_version, prediction / x from ${name}.line_scores join ${name}.silver using (id) where x > 0`,
  );

test('a version outlives a killed worker, edits to its code, and a restore without any files', async () => {
  const marker = join(project.folder, 'fitting');
  const hangOnce = `import os, time
    print("fitting", len(features))
    if not os.path.exists("${marker}"):
        with open("${marker}", "w") as file: file.write(str(os.getpid()))
        time.sleep(600)`;
  const id = await stack.startRun(writeLine('edited', lineSource('First', 2, hangOnce)), [points(0, 500)]);
  const fitting = markOf(await until('fit', () => existsSync(marker) && Number(readFileSync(marker, 'utf8'))));
  signal(project, 'worker');
  expect(stepNamed(await stack.finished(id), 'train line')).toMatchObject({ attempts: 2, status: 'completed' });
  expect([isAlive(fitting), await slopeOf('edited')]).toEqual([false, [[1, 2]]]);

  const worse = await run(writeLine('edited', lineSource('Second', 1)), [points(500, 10)]);
  expect([worse.warnings.join(), await slopeOf('edited')]).toEqual([expect.stringContaining('is worse'), [[1, 2]]]);
  const folder = writeLine('edited', lineSource('Third', 3));
  expect((await project.headrace('diff', 'edited')).stdout).toMatch(/retrains line.*would go live/);
  await run(folder);
  expect(await slopeOf('edited')).toEqual([[3, 3]]);

  expect((await project.headrace('backup', 'all.tar')).code).toBe(0);
  expect((await copy.headrace('restore', join(project.folder, 'all.tar'))).code).toBe(0);
  const restored = await copy.up();
  expect((await copy.headrace('models', 'edited', 'rollback')).code).toBe(0);
  expect(await slopeOf('edited', restored)).toEqual([[1, 2]]);
  expect((await predict(restored, 'edited', 'line', { x: 1000 })).body.predictions).toMatchObject([
    { prediction: 2000 },
  ]);
  await copy.stop();
});

test("a killed worker's model files are removed, and the API still has its own", async () => {
  const source = lineSource('Line', 'int(open("slope.txt").read())');
  const folder = writeLine('reading', source, { learner: { python: 'line.py', files: ['slope.txt'] } });
  project.write('pipelines/reading/slope.txt', '3');
  await run(folder, [points(0, 500)]);
  const predicted = async () => (await predict(stack, 'reading', 'line', { x: 2 })).body;
  expect(await predicted()).toMatchObject({ predictions: [{ prediction: 6 }] });
  const scratch = join(project.home, 'scratch/models');
  expect(readdirSync(scratch, { recursive: true }).filter((path) => path.endsWith('slope.txt'))).toHaveLength(2);
  signal(project, 'worker');
  await until('the next worker', () => !existsSync(scratch));
  expect(await predicted()).toMatchObject({ predictions: [{ prediction: 6 }] });
});

test('under another version of a package, scoring fails until the model is retrained; an erasure retrains it too', async () => {
  const folder = writeLine('upgraded', lineSource('Line', 3));
  await run(folder, [points(0, 500)]);
  installUnits('2.0');
  const message = /trained with units 1.0, and Python now has units 2.0.\n.*--retrain always/;
  expect((await stack.run(folder, [points(500, 10)])).error).toMatch(message);
  expect(await predict(stack, 'upgraded', 'line', {})).toMatchObject({
    status: 422,
    body: { message: expect.stringMatching(message) },
  });
  await run(folder, [], { retrain: 'always' });
  expect(await slopeOf('upgraded')).toEqual([[2, 3]]);

  expect((await project.headrace('erase', 'upgraded', 'points', '--key', 'id=7', '--yes')).code).toBe(0);
  expect(await project.json('models', 'upgraded')).toMatchObject([{ version: 3, isLive: true }]);
});

test('a model from elsewhere is stored with the plan, and a changed file makes a new version', async () => {
  const source = block('A model that was trained elsewhere', 'python');
  const folder = writeLine('brought', source, { learner: { python: 'line.py', files: ['churn.joblib'] } });
  const script = `import joblib, pandas, sklearn.linear_model as models
for slope in 2, 3:
    joblib.dump(models.LinearRegression().fit(pandas.DataFrame({"x": [0, 1]}), [0, slope]), f"{slope}.joblib")`;
  execFileSync('python3', ['-c', script], { cwd: project.folder, env: { ...process.env, ...project.env } });
  for (const slope of [2, 3]) {
    const path = project.write('pipelines/brought/churn.joblib', readFileSync(join(project.folder, `${slope}.joblib`)));
    const plan = await compilePipeline(folder);
    rmSync(path);
    const { warnings } = await stack.finished(await stack.startPlan(plan, { inputs: [points(0, 500)] }));
    expect(warnings.join()).toContain('loads churn.joblib. If that was trained on the held-out rows');
    expect((await slopeOf('brought'))[0]).toEqual([slope - 1, expect.closeTo(slope, 9)]);
  }
});

test.each([
  [{ trees: 5 }, 'models.line.trees: this is for the built-in learners'],
  [{ features: { x: { kind: 'number', fill: 'zero' } } }, 'x.fill: this is for the built-in learners'],
  [{ learner: { python: 'line.py', files: ['gone.bin'] } }, 'has no file gone.bin'],
  [{ learner: { python: 'line.py', files: ['../shop/demand.py'] } }, "must be in the Python file's folder"],
  [{ learner: { python: 'line.py', file: ['a'] } }, 'there is no option file'],
  [{ learner: 'lightgbm' }, "or { python: 'file.py' }"],
])('%j is refused', (options, message) =>
  expect(compilePipeline(writeLine('refused', '', options))).rejects.toThrow(message),
);

test('plan names a package that a learner lacks', async () => {
  writeLine('lacking', 'import not_installed');
  const { code, stdout, stderr } = await project.headrace('plan', 'lacking');
  expect([code, stdout + stderr]).toEqual([
    1,
    expect.stringMatching(/learner of line .*line 1: .*lacks not_installed/),
  ]);
});
