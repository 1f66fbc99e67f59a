import { expect, test } from 'vitest';
import { windowObstacle } from '../../engine/sql/promises.js';
import { inMemory } from './memory-lake.js';

const DAYS = `select date '2024-01-01' + (range // 2)::integer as day, range % 2 as shop, range * range % 7 as n from range(80)`;
const over = (frame) => `select day, shop, sum(n) over (partition by shop ${frame}) as n from days`;
const joined = (on) => `select a.day, a.shop, b.n from days a left join days b on a.shop = b.shop and ${on}`;
const WEEK = over('order by day range between interval 6 days preceding and current row');
const HALF_WEEK = over(`order by day - date '2020-01-01' range 3 preceding`);

test.each([
  [WEEK],
  [over(`order by day desc range between current row and interval '6 days' following`)],
  ['select day, shop, sum(n) over (partition by day, shop) from days'],
  [`with days as (${HALF_WEEK}) ${HALF_WEEK}`],
  [joined('b.day = a.day - 6')],
  [joined('b.day + interval 1 day = a.day')],
  [joined('b.day between a.day - 6 and a.day')],
  [
    'select a.day, a.shop, sum(b.n) from days a join days b using (shop) where b.day > a.day - 7 and b.day <= a.day group by all',
  ],
  [
    'select day, shop, (select sum(n) from days b where b.shop = a.shop and b.day between a.day - 6 and a.day) from days a',
  ],
  ['select day, shop, sum(n) from (from days union all select day + 6, shop, -n from days) group by all'],
])('%s is proved to look six days back at most, and does', (sql) =>
  inMemory(async (lake, session) => {
    await lake.addInput('days', ['day', 'shop'], DAYS);
    const { analysis } = await lake.table(sql);
    expect(windowObstacle(analysis.root, ['days'], ['day', 'shop'], { column: 'day', daysBefore: 6 })).toBeUndefined();
    const oneDay = (days) =>
      session.all(`with days as (${days}) from (${sql}) where day = '2024-01-20' and shop = 1 order by all`);
    const expected = await oneDay(DAYS);
    expect(expected).not.toEqual([]);
    expect(await oneDay(`from (${DAYS}) where day between '2024-01-14' and '2024-01-20' and shop = 1`)).toEqual(
      expected,
    );
  }),
);

test.each([
  [over('order by day range interval 7 days preceding'), 'it looks 7 days back in day'],
  [over('order by day range interval 1 week preceding'), 'it looks 7 days back in day'],
  [over('order by day desc range interval 6 days preceding'), 'it looks 6 days ahead in day'],
  [`with days as (${WEEK}) ${WEEK}`, 'it looks 12 days back in day'],
  [over('order by day range interval 1 month preceding'), 'sum() over (…) is not kept near'],
  [over(`order by (day - date '2020-01-01') // 30 range 6 preceding`), 'sum() over (…) is not kept near'],
  [over('order by day rows 6 preceding'), 'sum() over (…) is not kept near'],
  [over('order by day'), 'sum() over (…) is not kept near'],
  ['select day, shop, lag(n) over (partition by shop order by day range interval 1 day preceding) from days', 'lag()'],
  ['select day, shop, sum(n) over (partition by day) from days', 'sum() over (…) is not kept near'],
  [joined('b.day = a.day - 30'), 'it looks 30 days back in day'],
  [joined('b.day = a.day - a.n::integer'), 'nothing ties the day of days'],
  [joined('b.day <= a.day'), 'nothing ties the day of days'],
  [joined('(b.day = a.day - 1 or b.n = 0)'), 'nothing ties the day of days'],
  [`${joined('true')} where b.day = a.day or b.day is null`, 'nothing ties the day of days'],
  ['select a.day, a.shop, b.n from days a asof join days b using (shop, day)', 'nothing ties the day of days'],
  ['select day, shop, n / (select max(n) from days) from days', 'nothing ties the day of days'],
  [
    `select date_trunc('month', day)::date as day, shop, sum(n) from days group by all`,
    'its day is not that of its input',
  ],
  ['select day, 1 - shop as shop, n from days', 'its shop is not that of its input'],
  ['select day, shop, sum(n) from days group by shop, rollup (day)', 'it groups rows without day'],
  ['from days order by n limit 5', 'LIMIT'],
])('%s is not trusted to look only six days back', (sql, reason) =>
  inMemory(async (lake) => {
    await lake.addInput('days', ['day', 'shop'], DAYS);
    const { analysis } = await lake.table(sql);
    expect(windowObstacle(analysis.root, ['days'], ['day', 'shop'], { column: 'day', daysBefore: 6 })).toContain(
      reason,
    );
  }),
);
