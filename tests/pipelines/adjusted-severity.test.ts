import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { PACKAGE_ROOT } from '../../engine/platform/support/package-root.js';
import { ROAD_FEATURES } from '../../pipelines/accidents/columns.js';
import { standardiser } from '../panels/standardise.js';
import { hasRealData, realData } from '../shared-data.js';

const TABLES = [
  'factor_totals',
  'dm_weather_accidents',
  'weather_groups',
  'dm_severity_by_factor',
  'zone_source_totals',
  'zone_serious_totals',
  'national_totals',
  'dm_risk_zones',
];

/** Runs the pipeline's own queries on `gold`. */
async function build(session, gold) {
  await session.run(`create or replace table gold_final_accidents as
    select *, 0 as temperature_c, 0 as precipitation_cm, 0.5::double as serious_probability,
      null::varchar as city, null::varchar as county from (${gold})`);
  for (const name of TABLES) {
    const sql = readFileSync(join(PACKAGE_ROOT, 'pipelines/accidents', `${name}.sql`), 'utf8');
    await session.run(`create or replace table ${name} as ${sql}`);
  }
}

/**
 * Generated accidents. A strict source grades 38% as serious and a lenient one 4%, and the two differ in the weather,
 * hours, roads and places that they report. Only `rainEffect` is a true effect.
 */
function generated(rows, seed, rainEffect = 1) {
  const draw = (salt) => `(md5_number_lower(n || '/${seed}/${salt}') % 1000000 / 1e6)`;
  const skewed = (salt, values) => `floor(${values} * ${draw(salt)} ^ if(is_strict, 2, 0.6))::integer`;
  return `select if(is_strict, 'strict', 'lenient') as source, 'OH' as state,
      make_timestamp(2019 + n % 2, 1, 1, ${skewed('hour', 24)}, 0, 0) as start_time,
      ['Clear', 'Clear', 'Clear', 'Fair', 'Cloudy', 'Cloudy', 'Rain', 'Fog'][1 + ${skewed('sky', 8)}] as weather_condition,
      40.05 + ${skewed('cell', 20)} / 10 as start_lat, -83.05 as start_lng,
      ${ROAD_FEATURES.map((name, index) => `${draw('road')} < if(is_strict, 0.06, 0.02) * ${index + 1} as ${name}`)},
      if(${draw('luck')} < if(is_strict, 0.38 - n % 2 / 10, 0.04) * if(weather_condition = 'Rain', ${rainEffect}, 1), 3, 2) as severity
    from (select n, ${draw('source')} < 0.5 as is_strict from range(${rows}) numbers(n))`;
}

function closeFigures(accidents, isMember) {
  const figures = Object.entries(standardiser(accidents)(accidents.filter(isMember)));
  return Object.fromEntries(figures.map(([name, value]) => [name, expect.closeTo(value, 6)]));
}

async function expectAgreement(session) {
  const accidents = await session.all(`select *, year(start_time) as year, hour(start_time) as hour,
    coalesce(weather_condition, 'Unknown') as label from gold_final_accidents`);
  const groups = new Map((await session.all('from weather_groups')).map(Object.values));
  const memberships = {
    weather: (value) => (accident) => groups.get(accident.label) === value,
    'weather label': (value) => (accident) => accident.label === value,
    hour: (value) => (accident) => accident.hour === Number(value),
    'road feature': (value) => (accident) => accident[value],
  };
  const factors = await session.all('from dm_severity_by_factor');
  expect(new Set(factors.map(({ factor }) => factor))).toEqual(new Set(Object.keys(memberships)));
  for (const row of factors)
    expect(row, row.factor_value).toMatchObject(closeFigures(accidents, memberships[row.factor](row.factor_value)));

  const zones = await session.all('from dm_risk_zones order by expected_serious_count desc limit 20');
  expect(zones).toHaveLength(20);
  const index = (degrees) => Math.floor(degrees * 10 + 1e-9);
  for (const zone of zones) {
    const isInside = ({ start_lat, start_lng }) =>
      index(start_lat) === index(zone.cell_lat) && index(start_lng) === index(zone.cell_lng);
    expect(zone).toMatchObject(closeFigures(accidents, isInside));
  }
}

const factorRow = (session, factor, value) =>
  session.one('from dm_severity_by_factor where factor = $1 and factor_value = $2', [factor, value]);

test('the adjusted figures agree with an independent computation, and find a planted effect', () =>
  withMemorySession(async (session) => {
    await build(session, generated(6000, 0, 2));
    await expectAgreement(session);
    expect((await factorRow(session, 'weather', 'Rain')).serious_ratio_low).toBeGreaterThan(1.3);
  }));

test('with a planted confounder and no true effect, about 95% of intervals cover 1, where raw shares mislead', () =>
  withMemorySession(async (session) => {
    const outcomes = [];
    for (let seed = 1; seed <= 100; seed++) {
      await build(session, generated(2000, seed));
      outcomes.push(
        ...(await session.all(`
          select factor, 1 between serious_ratio_low and serious_ratio_high as covers,
            abs(serious_share - overall) <= 1.96 * sqrt(overall * (1 - overall) / accident_count) as "rawCovers"
          from dm_severity_by_factor, (select avg((severity >= 3)::integer) as overall from gold_final_accidents)
          union all select 'zone', 1 between serious_ratio_low and serious_ratio_high, null from dm_risk_zones`)),
      );
    }
    const shareOf = (rows, name) => rows.filter((row) => row[name]).length / rows.length;
    for (const factor of ['weather', 'hour', 'road feature', 'zone']) {
      const rows = outcomes.filter((outcome) => outcome.factor === factor);
      expect(shareOf(rows, 'covers'), factor).toBeGreaterThan(0.925);
      expect(shareOf(rows, 'covers'), factor).toBeLessThan(0.975);
      if (factor !== 'zone') expect(shareOf(rows, 'rawCovers'), factor).toBeLessThan(0.8);
    }
  }));

test.skipIf(!hasRealData)(
  'on the real files, Clear and Fair come out alike, though their raw shares differ threefold',
  () =>
    withMemorySession(async (session) => {
      const days = [1, 2, 3].map(
        (day) => `select *, ${day} as day from read_csv('${realData(`accidents/day${day}.csv`)}')`,
      );
      const columns = [
        'source',
        'state',
        'severity',
        'start_time',
        'start_lat',
        'start_lng',
        'weather_condition',
        ...ROAD_FEATURES,
      ];
      await build(
        session,
        `select distinct on (id) ${columns.map((name) => `${name} as ${name}`)}
       from (${days.join(' union all by name ')}) order by id, day desc`,
      );
      await expectAgreement(session);
      const figures = async (label) => {
        const { serious_share, serious_ratio } = await factorRow(session, 'weather label', label);
        return [serious_share.toFixed(3), serious_ratio.toFixed(2)];
      };
      expect([await figures('Clear'), await figures('Fair')]).toEqual([
        ['0.386', '0.99'],
        ['0.112', '0.90'],
      ]);
      expect([(await figures('Light Rain'))[1], (await figures('Light Snow'))[1]]).toEqual(['1.15', '1.14']);
      expect(await session.all(`from weather_groups where weather_group = 'Other'`)).toEqual([]);
    }),
);
