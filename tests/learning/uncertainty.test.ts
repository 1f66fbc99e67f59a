import { describe, expect, it } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { estimate, measure, timeBlocks } from '../../engine/models/learning/evaluation/estimate.js';
import { modelGuesses } from '../../engine/models/learning/evaluation/metrics.js';
import { joinOutcomes, scoreOutcomes } from '../../engine/models/learning/evaluation/outcomes.js';
import { isClearlyWorse } from '../../engine/models/learning/evaluation/score-drop.js';
import { readOutcomes } from '../../engine/models/learning/read-outcomes.js';
import { describeReport } from '../../engine/models/learning/report-text.js';
import { describeScore } from '../../engine/models/learning/report.js';
import { createTrips, draw, features, planOf, regression, trained } from './fixtures.js';

let state = 1;
const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const shareOf = (flags) => flags.filter(Boolean).length / flags.length;

/** Generated rows and a model's outputs. `skill` of the labels follow the model, and the others are random. */
function simulate(metric, rows, skill = 1) {
  const signals = Float64Array.from(times(rows, () => random() ** 3));
  const causes = signals.map((signal) => (random() < skill ? signal : random() ** 3));
  if (metric === 'RMSE') {
    const truth = causes.map((cause) => cause + 0.3 * (random() + random() + random() - 1.5));
    return measure(metric, truth, modelGuesses(signals, []), []);
  }
  const guesses = modelGuesses(Float64Array.from([...signals].flatMap((signal) => [1 - signal, signal])), [1, 1]);
  return measure(
    metric,
    causes.map((cause) => Number(random() < cause)),
    guesses,
    [{ name: 'yes', members: [1] }],
  );
}

const batchOf = (metric, rows, skill = 1) => ({ rows, ...estimate(metric, simulate(metric, rows, skill)) });

function reportOf(metric, testRows) {
  return { testRows, headline: { metric, higherIsBetter: metric !== 'RMSE', ...batchOf(metric, testRows) } };
}

describe.each(['accuracy', 'AUC', 'AUC of yes', 'RMSE'])('%s', (metric) => {
  it('has an interval that covers the true score about 95% of the time', () => {
    const truth = simulate(metric, 200_000).score;
    const coverage = shareOf(
      times(1000, () => batchOf(metric, 300).interval).map(([low, high]) => low < truth && truth < high),
    );
    expect(coverage).toBeGreaterThan(0.93);
    expect(coverage).toBeLessThan(0.975);
  });

  it('is seldom called worse on steady data, and nearly always after a shift', () => {
    const verdicts = (skill) =>
      times(50, () => {
        const [report, batches] = [reportOf(metric, 2000), times(20, () => batchOf(metric, 200, skill))];
        return times(20, (index) =>
          isClearlyWorse(
            report,
            batches
              .slice(0, index + 1)
              .reverse()
              .slice(0, 10),
          ),
        );
      });
    const [steady, shifted] = [verdicts(1), verdicts(0.6)];
    expect(shareOf(steady.flat())).toBeLessThan(0.01);
    expect(shareOf(shifted.map((spell) => spell.includes(true)))).toBeGreaterThan(0.95);
  });
});

it('a drop that is certain but tiny, or rests on a handful of rows, is not called worse', () => {
  const report = { testRows: 1e6, headline: { score: 0.9, interval: [0.899, 0.901], higherIsBetter: true } };
  expect(isClearlyWorse(report, [{ rows: 1e6, score: 0.89, interval: [0.889, 0.891] }])).toBe(false);
  expect(isClearlyWorse(report, [{ rows: 20, score: 0.3, interval: [0.15, 0.52] }])).toBe(false);
});

it('a report from before intervals is still described, and still compared with new rows', () => {
  const headline = { metric: 'AUC', score: 0.863, baseline: 0.5, baselineName: 'always 2', higherIsBetter: true };
  const report = { headline, testRows: 4000, beatsBaseline: true };
  expect(describeScore(report)).toBe('AUC 0.863 against 0.500 for always 2');
  expect(isClearlyWorse(report, [{ rows: 9964, score: 0.774, interval: [0.763, 0.785] }])).toBe(true);
});

it('a score that moves from week to week gets a wider interval than its rows alone would give', () => {
  const days = Float32Array.from(times(7000, (row) => row % 70));
  const chosen = Float64Array.from(days, (day) => Number(random() < (day < 35 ? 0.9 : 0.6)));
  const measured = measure('accuracy', new Float64Array(7000).fill(1), modelGuesses(chosen, []), []);
  const width = ({ interval: [low, high] }) => high - low;
  expect(width(estimate('accuracy', measured))).toBeCloseTo(0.02, 2);
  // Ten weeks at 0.75 ± 0.15 have a standard error of 0.05, and t is 2.26.
  expect(width(estimate('accuracy', measured, timeBlocks(days)))).toBeCloseTo(0.22, 1);
});

describe('segments', () => {
  const segments = { reporter: 'reporter', road: 'road' };
  const reporters = `(select *, if(${draw('who')} < 0.5, 'strict', 'lenient') as reporter from trips)`;

  it.each([
    ['AUC', {}, `if(${draw('grade')} < if(reporter = 'strict', 0.4, 0.03), 2, 1) as grade`],
    ['accuracy', {}, `if(${draw('grade')} < if(reporter = 'strict', 0.8, 0.2), 2, 1) as grade`],
    ['RMSE', regression, `if(reporter = 'strict', 100, 0) + 100 * ${draw('cost')} as cost`],
  ])('show up a model that only tells reporters apart, by %s', (metric, task, label) =>
    withMemorySession(async (session) => {
      await createTrips(session, 6000);
      const plan = planOf({ ...task, segments, features: features({ reporter: 'category', noise: 'number' }) });
      const { report } = await trained(session, plan, `(select * replace (${label}) from ${reporters})`);
      expect(report).toMatchObject({ beatsBaseline: true, headline: { metric: expect.stringContaining(metric) } });
      expect(report.warnings).toEqual([expect.stringContaining('mostly tells the values of reporter apart')]);
      expect(describeScore(report)).toContain('values of reporter apart');
      expect(describeReport(report)).toMatch(/By reporter.*\nlenient.*\nstrict.*\nmean within reporter/);
    }),
  );

  it('have the score that their held-out rows get on their own, and clear an honest model', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 6000);
      const plan = planOf({ segments });
      const { model, report } = await trained(session, plan, reporters);
      expect(report.warnings).toEqual([]);
      const { values } = report.segments[1];
      expect(values.map(({ value }) => value)).toEqual(['lane', 'motorway', null, 'street']);
      for (const { value, rows, score } of values) {
        const own = `(from trips where ${model.heldOut} and coalesce(road, 'null') = '${value}')`;
        const outcomes = await readOutcomes(session, plan, model, own);
        expect(scoreOutcomes(plan, model, report.headline.metric, outcomes)).toMatchObject({
          rows,
          score: expect.closeTo(score, 9),
        });
      }
    }));
});

it.each([
  {},
  { probabilities: {} },
  { baseline: { name: 'by speed', sql: 'if(speed > 80, 2, 1)' } },
  { ...regression, baseline: { name: 'by speed', sql: '1080 + speed' } },
])('the held-out rows, sent in two batches through JSON, get the score of the report: %j', (changes) =>
  withMemorySession(async (session) => {
    await createTrips(session, 3000);
    const plan = planOf(changes);
    const { model, report } = await trained(session, plan);
    const half = (side) =>
      readOutcomes(session, plan, model, `(from trips where ${model.heldOut} and n % 2 = ${side})`);
    const outcomes = joinOutcomes(JSON.parse(JSON.stringify(await half(0))), await half(1));
    const { metric, score, interval, baseline } = report.headline;
    expect(scoreOutcomes(plan, model, metric, outcomes)).toEqual({
      rows: report.testRows,
      score: expect.closeTo(score, 9),
      interval: interval.map((end) => expect.closeTo(end, 9)),
      baseline: plan.baseline ? expect.closeTo(baseline, 9) : null,
    });
  }),
);
