import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { decodeModel, encodeModel } from '../../engine/models/learning/model-format.js';
import { hasRealData, realData } from '../shared-data.js';
import { Project, shipped } from '../support/project.js';
import { card, factsOf, launchBrowser, openPage, seriousFindings, settled } from './browser.js';

const project = new Project();
let stack, browser, page, problems;

const button = (name, within = page) => within.getByRole('button', { name, exact: true });
const cellsOf = (label) =>
  page
    .getByRole('group', { name: label })
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim())));
const noise = (id, salt) => Math.abs(Math.sin(id * salt) * 10_000) % 1;

/** Generated parcels. A third of the heavy ones from the north are late, and few others. */
function parcels(first, count) {
  const rows = Array.from({ length: count }, (_, at) => {
    const id = first + at;
    const [weight, depot] = [1 + (id % 40), id % 3 === 0 ? 'north' : 'south'];
    const late = noise(id, 1.7) < (weight > 20 && depot === 'north' ? 0.35 : 0.02);
    const rate = (weight + 10 * noise(id, 2.3)) / 25_000;
    return [id, weight, depot, `2024-01-${10 + (id % 9)} 0${id % 10}:30:00`, id % 2 === 0, late, rate].join();
  });
  return project.write(`parcels-${first}.csv`, ['id,weight,depot,sent,is_fragile,late,rate', ...rows].join('\n'));
}

const FEATURES = {
  weight: { kind: 'number', fill: 'median' },
  depot: 'category',
  hour: { kind: 'number', sql: 'hour(sent)' },
  is_fragile: 'number',
};

function writeParcels(lateness = {}) {
  const columns = {
    id: { type: 'integer', required: true },
    weight: 'number',
    depot: 'text',
    sent: 'timestamp',
    is_fragile: 'boolean',
    late: 'boolean',
    rate: 'number',
  };
  const from = 'silver_parcels';
  const leaks = { told: { kind: 'number', sql: 'late::int' }, retold: { kind: 'category', sql: 'not late' } };
  const definition = {
    sources: { parcels: { columns, key: ['id'] } },
    tables: { silver_parcels: { publish: true } },
    models: {
      lateness: { from, label: 'late', features: FEATURES, classWeights: 'balanced', ...lateness },
      price: { from, label: 'rate', task: 'regression', features: { weight: 'number' } },
      leaky: { from, label: 'late', features: { weight: 'number', ...leaks } },
    },
    dashboard: {
      columns: { weight: { unit: 'kg' } },
      panels: {
        ask: { kind: 'what-if', title: 'What if', model: 'lateness', inputs: { depot: { default: 'north' } } },
        mean: { kind: 'what-if', title: 'Price', model: 'price' },
      },
    },
  };
  return project.writePipeline('parcels', definition, { 'silver_parcels.sql': 'from parcels' });
}

async function predict(form) {
  const asked = page.waitForResponse(/predict$/);
  await button('Predict', form).click();
  const response = await asked;
  await form.getByText('of the model:').waitFor();
  return { row: response.request().postDataJSON().rows[0], ...(await response.json()).predictions[0] };
}

beforeAll(async () => {
  stack = await project.up();
  browser = await launchBrowser();
  ({ page, problems } = await openPage(browser, stack.url, { viewport: { width: 1280, height: 800 } }));
  await stack.run(writeParcels(), [parcels(0, 3000)]);
});
afterEach(() => expect(problems.splice(0)).toEqual([]));
afterAll(async () => {
  await browser?.close();
  await project.remove();
});

describe('a what-if form', () => {
  const form = () => card(page, 'What if');
  const field = (label) => form().locator('form').getByLabel(label);

  test('has every column that the features read, and says which were left empty', async () => {
    await page.goto('/pipelines/parcels');
    await field('Weight (kg)').waitFor();
    expect(await form().locator('label').allTextContents()).toEqual(['Depot', 'Weight (kg)', 'Sent', 'Is fragile']);
    expect(await card(page, 'Price').locator('label').allTextContents()).toEqual(['Weight (kg)']);
    expect((await predict(form())).row).toEqual({ depot: 'north', weight: null, sent: null, is_fragile: false });
    expect(await form().getByRole('note').textContent()).toBe(
      'Left empty: Weight (taken as the training median), Sent (taken as missing).',
    );
  });

  test('flags a number outside the training range and an unseen category, but not the ends of the range', async () => {
    await field('Weight').fill('400');
    await field('Depot').fill('moon');
    await field('Sent').fill('2024-01-12T23:00');
    await predict(form());
    expect((await form().getByRole('note').textContent()).split('\n')).toEqual([
      'Weight: 400 is outside the training range, 1 to 40.',
      'Depot: no training row had “moon”.',
      'Hour: 23 is outside the training range, 0 to 9.',
    ]);
    await field('Weight').fill('40');
    await field('Depot').fill('north');
    await field('Sent').fill('2024-01-12T00:15:07');
    await predict(form());
    expect(await form().getByRole('note').count()).toBe(0);
  });

  test('explains a class that is not the likeliest', async () => {
    await field('Weight').fill('30');
    const { prediction, confidence } = await predict(form());
    expect([prediction, confidence < 0.5]).toEqual([true, true]);
    await form()
      .getByText(/The likeliest is false \(.*%\)\. The prediction is true because .* weights rare/)
      .waitFor();
    await field('Depot').fill('south');
    await field('Weight').fill('5');
    expect((await predict(form())).prediction).toBe(false);
    expect(await form().getByText('The likeliest').count()).toBe(0);
  });

  test('marks its answer as out of date when an input changes, and when another version goes live', async () => {
    const stale = form().getByText('This answer is out of date');
    await field('Is fragile').check();
    expect(await stale.textContent()).toContain('the inputs have changed');
    expect(await seriousFindings(page)).toEqual([]);
    await field('Is fragile').uncheck();
    expect(await stale.count()).toBe(0);
    await stack.run(writeParcels(), [], { retrain: 'always' });
    await form().getByText('version 1 is no longer live').waitFor();
    await predict(form());
    await form().getByText('Version 2 of the model').waitFor();
    expect(await stale.count()).toBe(0);
  });

  test('asks for what the live version reads, when a version with other features was rejected', async () => {
    await stack.run(writeParcels({ features: { is_fragile: 'number' } }));
    await page.reload();
    await field('Weight').waitFor();
    expect(await form().locator('label').count()).toBe(4);
  });

  test('works with a version that has no record of its ranges, and says so', async () => {
    const ofFirst = `pipeline = 'parcels' and model = 'price' and version = 2`;
    const [[saved]] = await stack.postgres(`select saved_model from headrace.model_versions where ${ofFirst}`);
    const model = decodeModel(saved);
    for (const feature of model.features) delete feature.range;
    // Another run's id, since the server keeps a version in memory under that.
    await stack.store.database.query(
      `update headrace.model_versions set saved_model = $1, run_id = 'earlier' where ${ofFirst}`,
      [encodeModel(model)],
    );
    const price = card(page, 'Price');
    await price.locator('form').getByLabel('Weight').fill('400');
    expect((await predict(price)).unfamiliar).toEqual([]);
    await price.getByText('It has no record of its training ranges').waitFor();
  });
});

describe('the Models page', () => {
  test('shows a small error as the command does, and names every leak', async () => {
    await page.goto('/pipelines/parcels/models');
    await settled(page);
    const { score } = (await project.json('models', 'parcels', 'show', 'price')).report.headline;
    expect(score).toBeLessThan(0.0005);
    expect(await factsOf(card(page, 'price'))).toMatchObject({ 'Version 2: RMSE': score.toPrecision(2) });
    expect(await card(page, 'price').innerText()).not.toMatch(/\b0\.0+(?!\d)/);
    expect((await cellsOf('Versions of leaky'))[0].at(-1)).toBe('likely leak: told, retold');
    const { stdout } = await project.headrace('models', 'parcels');
    expect(stdout).toContain(`RMSE ${score.toPrecision(2)} `);
    expect(stdout).toContain('told and retold each alone all but determine the label');
  });

  test('says which version was rejected and why, and where a rollback goes', async () => {
    const states = async () => (await cellsOf('Versions of lateness')).map((row) => row[1].replace(' Promote', ''));
    expect(await states()).toEqual(['rejected', 'live', 'replaced']);
    await button('Version 3').click();
    await page.getByText(/Version 3 did not go live.*: AUC [\d.]+ against [\d.]+ for the live version/).waitFor();
    expect((await project.headrace('models', 'parcels')).stdout).toMatch(/lateness +3 +rejected/);

    await button('Roll back to version 1', card(page, 'lateness')).click();
    await page.waitForURL(/\/runs\//);
    await stack.finished(page.url().split('/').at(-1));
    await page.goto('/pipelines/parcels/models');
    await settled(page);
    expect(await states()).toEqual(['rejected', 'rolled back', 'live']);
    expect(await card(page, 'lateness').getByRole('button', { name: 'Roll back' }).count()).toBe(0);
    expect((await cellsOf('Promotions of lateness')).map((row) => row.slice(1))).toEqual([
      ['rolled back', 'version 1', 'a user asked for it'],
      ['promoted', 'version 2', expect.stringContaining('retraining was asked for')],
      ['promoted', 'version 1', expect.stringContaining('there is no model yet')],
    ]);
  });

  test("gives no verdict on a batch that is too small, and names each score's metric", async () => {
    await stack.run(writeParcels({ baseline: { name: 'never', sql: 'false' } }), [parcels(3000, 20)]);
    await page.reload();
    await settled(page);
    expect((await cellsOf('Latest scores of price on new rows'))[0].at(-1)).toBe('too few rows to judge');
    expect((await project.headrace('models', 'parcels')).stdout).toContain('too few rows to judge');
    expect((await cellsOf('Versions of lateness')).map((row) => row[4])).toEqual(['accuracy', 'AUC', 'AUC', 'AUC']);
    await page.getByText('Scores by different metrics cannot be compared').waitFor();
    expect(await seriousFindings(page)).toEqual([]);
  });
});

describe.skipIf(!hasRealData)('on real rows', () => {
  /** Enters a row of the model's table into every field of the form. */
  async function ask(table, where) {
    const form = card(page, 'What if');
    await button('Predict', form).waitFor();
    const controls = await form.locator('[name]').evaluateAll((all) => all.map(({ name, type }) => ({ name, type })));
    const [values] = await stack.live(`select ${controls.map(({ name }) => name)} from ${table} where ${where}`);
    for (const [at, { name, type }] of controls.entries()) {
      const [control, text] = [form.locator(`[name=${name}]`), String(values[at] ?? '')];
      if (type === 'checkbox') await control.setChecked(values[at], { force: true });
      else if (type === 'select-one') await control.selectOption(text);
      else await control.fill(type === 'datetime-local' ? text.replace(' ', 'T').replace(/:00$/, '') : text);
    }
    return predict(form);
  }

  test("the accidents form gives an accident's published prediction", async () => {
    await stack.run(shipped('accidents'), [realData('accidents/day1.csv')]);
    await page.goto('/pipelines/accidents');
    const published = await stack.postgres(
      `select distinct on (prediction_classe) id, prediction_classe, serious_probability
       from accidents.gold_final_accidents where prediction_classe in (2, 3) order by 2, not junction, id`,
    );
    expect(published.length).toBe(2);
    for (const [id, severity, serious] of published) {
      const { prediction, probabilities } = await ask('accidents.silver_accidents', `id = '${id}'`);
      expect([prediction, probabilities.serious_probability]).toEqual([severity, serious]);
      expect(await factsOf(card(page, 'What if'))).toMatchObject({ 'Predicted severity': String(severity) });
    }
  });

  test('no fields of that form overlap on a phone', async () => {
    await page.setViewportSize({ width: 375, height: 800 });
    const boxes = await card(page, 'What if')
      .locator('[name]')
      .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().toJSON()));
    expect(boxes.length).toBe(26);
    const overlap = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    expect(boxes.filter((a) => a.right > 375 || boxes.some((b) => overlap(a, b)))).toEqual([]);
    await page.setViewportSize({ width: 1280, height: 800 });
  });

  test('a temperature of 71.6 °F is stored as 22 °C', async () => {
    const { body } = await stack.api('/api/pipelines/accidents/tables/gold_final_accidents?filter=temperature_c:eq:22');
    const [[expected]] = await stack.lake(
      `select count(distinct ID) from read_csv('${realData('accidents/day1.csv')}') where "Temperature(F)" = 71.6`,
    );
    expect([body.total, expected > 0]).toEqual([expected, true]);
  });

  test.each([1280, 375])(
    'the graphs of accidents fit at %i pixels, at full size and with no overlap',
    async (width) => {
      await page.setViewportSize({ width, height: 800 });
      const { lastRun } = (await stack.api('/api/pipelines/accidents')).body;
      const paths = {
        [`/runs/${lastRun.id}`]: 1,
        '/pipelines/accidents/tables/gold_final_accidents?view=columns&column=serious_probability': 2,
      };
      for (const [path, count] of Object.entries(paths)) {
        await page.goto(path);
        await expect.poll(() => page.locator('.graph').count(), { timeout: 120_000 }).toBe(count);
        const faults = await page.locator('.frame:has(.graph)').evaluateAll((frames) =>
          frames.flatMap((frame) => {
            const room = frame.getBoundingClientRect();
            const buttons = [...frame.querySelectorAll('button')];
            const boxes = buttons.map((each) => each.getBoundingClientRect());
            const isFaulty = (a, at) =>
              a.left < room.left ||
              a.right > room.right ||
              a.height < 44 ||
              buttons[at].firstChild.scrollWidth > buttons[at].firstChild.clientWidth ||
              boxes.some(
                (b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom,
              );
            return buttons.length < 10
              ? ['too few boxes']
              : boxes.flatMap((a, at) => (isFaulty(a, at) ? buttons[at].textContent : []));
          }),
        );
        expect(faults, path).toEqual([]);
      }
    },
  );

  test("the covid_risk form gives a county's published outlook", async () => {
    const [header, ...lines] = gunzipSync(
      readFileSync(realData('covid-counties/us-counties_2021-01-25_2022-01-15.csv.gz')),
    )
      .toString()
      .split('\n');
    const some = lines.filter((line) => /^2021-0[5-8].*,(Vermont|Maine|Arizona),/.test(line));
    const cases = project.write('cases.csv', [header, ...some].join('\n'));
    await stack.run(shipped('covid_risk'), [cases, realData('covid-counties/co-est2019-alldata.csv')]);
    await page.goto('/pipelines/covid_risk');
    const published = await stack.live(
      `select distinct on (predicted_level_14d) date, state, county, predicted_level_14d, confidence
       from covid_risk.risk_outlook join covid_risk.outlook_scores using (date, state, county)
       where predicted_level_14d is not null order by predicted_level_14d, date desc, state, county`,
    );
    expect(published.length).toBeGreaterThan(2);
    for (const [date, state, county, level, probability] of published) {
      const where = `(date, state, county) = (date '${date}', '${state}', '${county}')`;
      expect(await ask('covid_risk.county_trends', where)).toMatchObject({
        prediction: level,
        confidence: probability,
      });
      expect(await factsOf(card(page, 'What if'))).toMatchObject({
        'Predicted level in 14 days': ['Low', 'Moderate', 'Substantial', 'High'][level],
      });
    }
  });
});
