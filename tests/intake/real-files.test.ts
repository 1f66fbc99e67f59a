import { describe, expect, test } from 'vitest';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import { loadPlan } from '../../engine/tables/load-plan.js';
import { expectedCases, hasRealData, realData } from '../shared-data.js';
import { stageAll, withDatabase } from './harness.js';

const sourcesOf = async (pipeline) => (await loadPlan(pipeline, { tablesOnly: true })).sources;

describe.skipIf(!hasRealData)('real files', () => {
  for (const { name, pipeline, files, rows, checks } of expectedCases) {
    test(`${name} accounts for every row`, async () => {
      const sources = await sourcesOf(pipeline);
      const total = { read: 0, accepted: 0, quarantined: 0 };
      const typed: string[] = [];
      for (const file of files) {
        const [batch] = await stageAll(realData(file), sources);
        expect(batch!.held).toBeUndefined();
        for (const count of ['read', 'accepted', 'quarantined'] as const) total[count] += batch!.rows[count];
        typed.push(`from (${typedRowsSql(sources[0]!, batch!.reading, batch!.bronze)}) where _cause is null`);
      }
      expect(total).toEqual(rows ?? { ...total, quarantined: 0 });

      const times = checks.find(({ sql }: { sql: string }) => sql.includes('month(start_time)'));
      if (!times) return;
      const accepted = `(select distinct on (id) * from (${typed.join(' union all ')}))`;
      const sums = await withDatabase((session) =>
        session.one(times.sql.replace(/from \S+$/, () => `from ${accepted}`)),
      );
      expect(Object.values(sums)).toEqual(times.rows[0]);
    });
  }

  test('the Census file goes to its own source', async () => {
    const [batch] = await stageAll(realData('covid-counties/co-est2019-alldata.csv'), await sourcesOf('covid_risk'));
    expect(batch).toMatchObject({ source: 'population', rows: { read: 3193, quarantined: 0 } });
  });
});
