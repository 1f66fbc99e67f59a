import type { FeatureKind, FeaturePlan, ModelPlan } from '../../engine/definition/model.js';
import type { Session } from '../../engine/platform/duckdb/session.js';
import { trainModel, type TrainingOptions } from '../../engine/models/learning/train.js';

export function features(kinds: Record<string, FeatureKind | Omit<FeaturePlan, 'name'>>): FeaturePlan[] {
  return Object.entries(kinds).map(([name, kind]) =>
    typeof kind === 'string' ? { name, kind, sql: name } : { name, ...kind },
  );
}

export function planOf(changes: Partial<ModelPlan> = {}): ModelPlan {
  return {
    name: 'grade',
    from: 'trips',
    key: ['id'],
    label: { name: 'grade', type: 'INTEGER' },
    task: 'classification',
    features: features({ speed: 'number', rain: 'number', road: 'category', noise: 'number' }),
    learner: 'forest',
    trees: 10,
    depth: 8,
    learningRate: 0.1,
    classWeights: 'none',
    seed: 1,
    split: { by: 'key', testShare: 0.2 },
    probabilities: { bad: [2, 3] },
    fingerprint: 'test',
    ...changes,
  };
}

export const regression: Partial<ModelPlan> = {
  task: 'regression',
  label: { name: 'cost', type: 'DOUBLE' },
  probabilities: {},
};

/** SQL for a number from 0 to 1 that depends only on `n` and `salt`. */
export const draw = (salt: string): string => `(md5_number_lower(n || '${salt}') % 1000000 / 1e6)`;

/** Generated trips. `grade` (1 to 3, mostly 1) and `cost` follow speed, rain and road, with luck on top. */
export async function createTrips(session: Session, rows: number, table = 'trips', first = 0): Promise<void> {
  await session.run(`
    create or replace temp table ${table} as
    with drawn as (
      select n, 'a trip with the number ' || n as id, date '2024-01-01' + (n % 100)::integer as day,
        100 * ${draw('speed')} as speed, ${draw('noise')} as noise, ${draw('luck')} as luck,
        case when ${draw('gap')} > 0.1 then ${draw('rain')} end as rain,
        ['lane', 'street', 'motorway', null][1 + floor(4 * ${draw('road')})::integer] as road
      from range(${first}, ${first + rows}) as numbers(n)
    ), risks as (
      select *, speed / 100 + coalesce(rain, 0) / 2 + if(road = 'street', 0.5, 0) as risk from drawn
    )
    select * exclude (risk, luck), 1000 + 100 * risk + 80 * luck as cost,
      case when risk + luck > 2.1 then 3 when risk + luck > 1.7 then 2 else 1 end as grade
    from risks`);
}

export async function trained(session: Session, plan: ModelPlan, relation = 'trips', options?: TrainingOptions) {
  const result = await trainModel(session, plan, relation, options);
  if (result.kind === 'skipped') throw new Error(`Training was skipped: ${result.reason}`);
  return result;
}

export async function trainedClassifier(...parameters: Parameters<typeof trained>) {
  const { model, report } = await trained(...parameters);
  if (report.task !== 'classification') throw new Error('Expected a classifier.');
  return { model, report };
}
