import { describe, expect, it } from 'vitest';
import type { Column } from '../../engine/definition/table.js';
import { withMemorySession, type Session } from '../../engine/platform/duckdb/session.js';
import { predictRows } from '../../engine/models/learning/predict.js';
import { scoreRows } from '../../engine/models/learning/score.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { createTrips, features, planOf, regression, trained, trainedClassifier } from './fixtures.js';

const columnsOf = (session: Session) =>
  session.all<Column>('select column_name as name, column_type as type from (describe trips)');

describe('scoring a table', () => {
  it('gives every row its own score, on threads as without them', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 90_000);
      const plan = planOf({ trees: 20 });
      const { model, report } = await trainedClassifier(session, plan);
      expect(await scoreRows(session, plan, model, 'trips', 'scores')).toBe(90_000);
      const { accuracy } = await session.one(
        `select avg((prediction = grade)::integer) as accuracy from scores join trips using (id) where ${model.heldOut}`,
      );
      expect(accuracy).toBeCloseTo(report.model.accuracy, 12);
      expect(await scoreRows(session, plan, model, '(from trips where n % 50 = 0)', 'few')).toBe(1800);
      expect(await session.all('from few except from scores')).toEqual([]);
    }));

  it('keeps apart categories that DuckDB hashes alike', () =>
    withMemorySession(async (session) => {
      await session.run(`create temp table lots as
        select range as id, 1 + range % 2 as grade, ['SKU-0003-LOT-002', 'SKU-0008-LOT-009'][grade] as lot from range(2000)`);
      const plan = planOf({ features: features({ lot: 'category' }), probabilities: {} });
      await scoreRows(session, plan, (await trained(session, plan, 'lots')).model, 'lots', 'scores');
      expect(
        await session.all('select distinct grade, prediction from scores join lots using (id) order by 1'),
      ).toEqual([
        { grade: 1, prediction: 1 },
        { grade: 2, prediction: 2 },
      ]);
    }));

  it('keeps keys of any type, blanks included, and the type of the label', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 3000);
      await session.run(`create temp table odd as select * replace (['it''s', 'b', 'c'][grade] as grade),
        (n / 8)::decimal(12, 3) as "a part", md5(id)::uuid as tag, [n] as list from trips`);
      const key = ['road', 'day', 'a part', 'tag', 'list'];
      const plan = planOf({
        key,
        label: { name: 'grade', type: 'VARCHAR' },
        probabilities: { bad: ['b', 'c'], never: ['z'] },
      });
      const { model } = await trained(session, plan, 'odd');
      await scoreRows(session, plan, model, 'odd', 'the scores');
      const keys = 'road, day, "a part", tag, list';
      expect(await session.all(`select ${keys} from odd except select ${keys} from "the scores"`)).toEqual([]);
      const types = await session.all<{ column_type: string }>('describe "the scores"');
      expect(types.map(({ column_type }) => column_type).join(' ')).toBe(
        'VARCHAR DATE DECIMAL(12,3) UUID BIGINT[] VARCHAR DOUBLE DOUBLE DOUBLE',
      );
      expect(
        await session.one(
          `select max(abs(confidence + bad - 1)) as gap, max(never) as never from "the scores" where prediction = 'it''s'`,
        ),
      ).toEqual({ gap: expect.closeTo(0, 9), never: 0 });
    }));

  it('uses the features that the model was saved with, inside a transaction, and accepts no rows', () =>
    withMemorySession(async (session) => {
      await session.run('begin');
      await createTrips(session, 500);
      const { model } = await trained(session, planOf(regression));
      const later = planOf({ ...regression, features: features({ absent: 'number' }) });
      expect(await scoreRows(session, later, model, 'trips', 'scores')).toBe(500);
      expect(Object.keys(await session.one('from scores'))).toEqual(['id', 'prediction']);
      expect(await scoreRows(session, later, model, '(from trips limit 0)', 'scores')).toBe(0);
      expect(await session.all('from scores')).toEqual([]);
      await session.run('commit');
      await expect(scoreRows(session, planOf(), model, 'trips', 'scores')).rejects.toThrow('regression of cost');
    }));

  it('fails, rather than scoring only some rows, when a late row cannot be read', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 500);
      const plan = planOf({ features: features({ speed: 'number' }) });
      const { model } = await trained(session, plan);
      const relation = `(select range as id, if(range = 400000, 'fast', '1') as speed from range(500000))`;
      await expect(scoreRows(session, plan, model, relation, 'scores')).rejects.toThrow(/cannot read its rows.*'fast'/);
    }));
});

describe('predicting on request', () => {
  it.each([{}, { learner: 'boosting' }, { classWeights: 'balanced' }, regression] as const)(
    'gives exactly what the batch gives, with contributions that add up: %o',
    (changes) =>
      withMemorySession(async (session) => {
        await createTrips(session, 3000);
        const plan = planOf(changes);
        const { model } = await trained(session, plan);
        await scoreRows(session, plan, model, 'trips', 'scores');
        const rows = await session.all('from trips order by id limit 40');
        const scores = await session.all('select * exclude (id) from scores order by id limit 40');
        const predictions = await predictRows(session, plan, model, await columnsOf(session), rows);
        expect(
          predictions.map(({ prediction, confidence, probabilities }) => ({
            prediction,
            confidence,
            ...probabilities,
          })),
        ).toEqual(scores);
        for (const { prediction, confidence, typical, contributions } of predictions) {
          const total = contributions.reduce((sum, { contribution }) => sum + contribution, typical);
          expect(total).toBeCloseTo(confidence ?? Number(prediction), 5);
        }
      }),
  );

  it('credits the feature that made the difference, and takes any subset of the columns', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 5000);
      const { model } = await trained(session, planOf());
      const road = `'); drop table trips; --`;
      const rows = [{ speed: '1', rain: 0.5, road: 'street' }, { road }, {}];
      const [slow, odd, empty] = await predictRows(session, planOf(), model, await columnsOf(session), rows);
      expect(slow!.prediction).toBe(1);
      expect(slow!.contributions[0]).toMatchObject({ feature: 'speed', value: 1 });
      expect(slow!.contributions[0]!.probabilities.bad).toBeLessThan(-0.1);
      expect(odd!.contributions.find(({ feature }) => feature === 'road')!.value).toBe(road);
      expect(empty!.classes.map(({ label }) => label)).toEqual([1, 2, 3]);
      expect(empty!.classes.reduce((sum, { probability }) => sum + probability, 0)).toBeCloseTo(1, 12);
    }));

  it('names the row and column of a mistake', () =>
    withMemorySession(async (session) => {
      await createTrips(session, 300);
      const { model } = await trained(session, planOf());
      const columns = await columnsOf(session);
      for (const [row, message] of [
        [{ sped: 1 }, 'Row 2: there is no column sped. Did you mean speed?'],
        [{ speed: 'fast' }, 'Row 2: speed is "fast", which cannot be read as DOUBLE'],
        [{ road: { a: 1 } }, 'Row 2: road is {"a":1}, which cannot be read as VARCHAR'],
        [null, 'Row 2 is not an object'],
      ] as const) {
        const error = await predictRows(session, planOf(), model, columns, [{ speed: 1 }, row!]).catch(
          (thrown: unknown) => thrown,
        );
        expect(error).toBeInstanceOf(UsageError);
        expect(String(error)).toContain(message);
      }
    }));
});
