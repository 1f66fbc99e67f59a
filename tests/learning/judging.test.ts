import { describe, expect, it } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { compareModels } from '../../engine/models/learning/compare.js';
import { driftWarnings } from '../../engine/models/learning/drift.js';
import { classificationScores, regressionScores } from '../../engine/models/learning/evaluation/metrics.js';
import { describeReport } from '../../engine/models/learning/report-text.js';
import { describeScore } from '../../engine/models/learning/report.js';
import { createTrips, features, planOf, regression, trained } from './fixtures.js';

describe('scores', () => {
  it('match a worked example of classes', () => {
    const probabilities = Float64Array.from([0.1, 0.4, 0.6, 0.4, 0.9].flatMap((yes) => [1 - yes, yes]));
    const guesses = { chosen: Float64Array.of(0, 0, 1, 0, 1), probabilities, width: 2 };
    const scores = classificationScores(
      Float64Array.of(0, 0, 0, 1, 1),
      guesses,
      ['no', 'yes'],
      [{ name: 'yes', members: [1] }],
    );
    expect(scores).toMatchObject({
      accuracy: 0.6,
      auc: 0.75,
      groupAuc: { yes: 0.75 },
      confusion: [
        [2, 1],
        [1, 1],
      ],
    });
    expect(scores.classes[1]).toMatchObject({ rows: 2, precision: 0.5, recall: 0.5 });
    expect(scores.macroF1).toBeCloseTo((2 / 3 + 1 / 2) / 2, 12);
    expect(scores.brier).toBeCloseTo((2 * (0.01 + 0.16 + 0.36 + 0.36 + 0.01)) / 5, 12);
    expect(scores.calibrationError).toBeCloseTo((3 * (0.6 - 1 / 3) + 2 * 0.1) / 5, 12);
  });

  it('match a worked example of numbers', () => {
    const scores = regressionScores(Float64Array.of(0, 2, 4, 6), Float64Array.of(0, 2, 4, 2));
    expect(scores).toEqual({ rmse: 2, mae: 1, r2: expect.closeTo(0.2, 12) });
  });

  it('say that a model of noise does not beat its baseline', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 4000);
      const { report } = await trained(session, planOf({ features: features({ noise: 'number' }) }));
      expect(report.beatsBaseline).toBe(false);
      expect(report.warnings).toEqual([expect.stringContaining('does not beat its baseline')]);
      expect(describeScore(report)).toMatch(
        /^AUC of bad 0\.\d+ \(0\.4\d+ to 0\.5\d+\) against 0\.500 for always grade 1; does not beat/,
      );
      expect(describeReport(report)).toMatch(/does not beat its baseline[^]*macro-F1[^]*Actual[^]*importance/);
      expect(JSON.parse(JSON.stringify(report))).toEqual(report);
    }));

  it('set accuracy beside a declared baseline, whose blanks count as the commonest class', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 4000);
      const baseline = { name: 'an insider', sql: 'if(n % 10 > 0, grade, null)' };
      const { model, report } = await trained(session, planOf({ baseline }));
      const { right } = await session.one(
        `select avg((n % 10 > 0 or grade = 1)::integer) as "right" from trips where ${model.heldOut}`,
      );
      expect(report.headline).toMatchObject({ metric: 'accuracy', baseline: right, baselineName: 'an insider' });
      expect(report.beatsBaseline).toBe(false);
    }));
});

describe('leaks', () => {
  it.each([
    ['number', 'grade * 1000 + noise', {}],
    ['category', `'code ' || grade || n % 30`, {}],
    ['number', 'ln(cost)', regression],
  ] as const)('are caught and named: %s %s', (kind, sql, changes) =>
    withMemorySession(async (session) => {
      await createTrips(session, 6000);
      const plan = planOf(changes);
      plan.features.push({ name: 'planted', kind, sql });
      const { report } = await trained(session, plan);
      expect(report.leak?.feature).toBe('planted');
      expect(report.warnings).toEqual([expect.stringContaining('leak: planted')]);
      expect(describeScore(report)).toContain('leak: planted');
    }),
  );

  it('are caught when the class is rare, and not seen merely because it is', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 30_000);
      const rare = (rule: string) => `(select * replace ((${rule})::integer as grade) from trips)`;
      expect((await trained(session, planOf(), rare('speed > 99.8'))).report.leak?.feature).toBe('speed');
      expect((await trained(session, planOf(), rare('speed > 90 and noise > 0.9'))).report.leak).toBeUndefined();
    }));
});

describe('comparing with the live model', () => {
  it.each([{}, regression])('finds a worse model worse, and an equal or better one not', (task) =>
    withMemorySession(async (session) => {
      await createTrips(session, 3000);
      const [goodPlan, poorPlan] = [planOf(task), planOf({ ...task, features: features({ rain: 'number' }) })];
      const [good, poor] = [await trained(session, goodPlan), await trained(session, poorPlan)];
      const worse = await compareModels(session, poorPlan, 'trips', poor, good.model);
      expect(worse.candidateIsWorse).toBe(true);
      expect(worse.summary).toContain(
        `${poor.report.headline.score.toFixed(3)} against ${good.report.headline.score.toFixed(3)}`,
      );
      expect((await compareModels(session, goodPlan, 'trips', good, poor.model)).candidateIsWorse).toBe(false);
      expect((await compareModels(session, goodPlan, 'trips', good, good.model)).candidateIsWorse).toBe(false);
    }),
  );

  it('leaves out rows that the live model trained on, and gives way when its columns are gone', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 2000);
      const live = await trained(session, planOf(), '(from trips where grade < 3)');
      const plan = planOf({ split: { by: 'key', testShare: 0.5 }, features: features({ speed: 'number' }) });
      const candidate = await trained(session, plan);
      const { rows } = await session.one(`select count(*) as rows from trips where ${live.model.heldOut}`);
      expect((await compareModels(session, plan, 'trips', candidate, live.model)).summary).toContain(
        `same ${rows} held-out`,
      );
      expect(await compareModels(session, plan, '(select * exclude (road) from trips)', candidate, live.model)).toEqual(
        {
          candidateIsWorse: false,
          summary: expect.stringContaining('can no longer be read'),
        },
      );
    }));
});

it('drift is reported once, worst feature first, and not for like, small or one-day batches', () =>
  withMemorySession(async (session) => {
    await createTrips(session, 3000);
    const plan = planOf();
    plan.features.push({ name: 'weekday', kind: 'number', sql: 'isodow(day)' });
    const { model } = await trained(session, plan);
    await createTrips(session, 25_000, 'batch', 3000);
    const changed = '(select * replace (speed * 1.6 as speed, upper(road) as road) from batch)';
    for (const quiet of [
      'batch',
      '(from batch limit 200)',
      `(from batch where day = '2024-01-05')`,
      `(from ${changed} limit 50)`,
    ]) {
      expect(await driftWarnings(session, model, quiet)).toEqual([]);
    }
    expect(await driftWarnings(session, model, changed)).toEqual([expect.stringContaining('in road, speed.')]);
    const blanked = '(select * replace (null::double as rain) from batch limit 500)';
    expect(await driftWarnings(session, model, blanked)).toEqual([expect.stringContaining('in rain.')]);
  }));
