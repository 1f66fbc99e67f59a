import { definePipeline } from 'headrace';
import { columns, ROAD_FEATURES } from './columns.js';
import { dashboard } from './dashboard.js';

const ROAD_KIND = String.raw`case
  when street is null then null
  when regexp_matches(street, '^I[- ]\d|Interstate') then 'interstate'
  when regexp_matches(street, '\b(Fwy|Freeway|Expy|Expressway|Tpke|Turnpike|Tollway|Trwy|Beltway)\b') then 'freeway'
  when regexp_matches(street, '\b(Hwy|Highway|Pkwy|Route)\b|^[A-Z]{2}-\d') then 'highway'
  else 'local'
end`;

/** A mart's counts must add up to the accidents that it covers. */
const addsUp = (mart: string, covered = 'true'): { query: string; message: string } => ({
  query: `select counted, expected
    from (select coalesce(sum(accident_count), 0) as counted from ${mart}),
      (select count(*) as expected from silver_accidents where ${covered})
    where counted <> expected`,
  message: 'its counts do not add up to the accidents in silver',
});

export default definePipeline({
  description: 'What makes US road accidents serious',

  sources: {
    accidents: {
      columns,
      key: ['id'],
      dateOrder: 'month-first',
      // An impossible reading costs that value, not the accident.
      onUnreadable: 'null',
      // Some ids come twice in one file, and older releases lack Source.
      duplicates: 'last',
      onMissingColumn: 'warn',
      sample: { file: 'sample.sql' },
      descriptions: {
        severity: "The accident's effect on traffic, from 1 (least) to 4. It says nothing of injuries.",
        source: 'The provider that reported it. Providers grade severity differently.',
        start_time: 'Local time.',
      },
    },
  },

  models: {
    severity: {
      description: 'The severity of an accident, from what is known when it happens',
      from: 'silver_accidents',
      label: 'severity',
      // Duration and distance are known only afterwards. Source and year tell who reported, not what the road is like.
      features: {
        temperature_c: { kind: 'number', fill: 'mean' },
        humidity_pct: { kind: 'number', fill: 'mean' },
        pressure_hpa: { kind: 'number', fill: 'median' },
        visibility_km: { kind: 'number', fill: 'median' },
        wind_speed_kmh: { kind: 'number', fill: 'median' },
        precipitation_cm: { kind: 'number', fill: 'zero' },
        weather_condition: 'category',
        start_lat: { kind: 'number', fill: 'median' },
        start_lng: { kind: 'number', fill: 'median' },
        state: 'category',
        hour: { kind: 'number', sql: 'hour(start_time)' },
        weekday: { kind: 'number', sql: 'isodow(start_time)' },
        month: { kind: 'number', sql: 'month(start_time)' },
        sunrise_sunset: 'category',
        road_kind: { kind: 'category', sql: ROAD_KIND },
        ...Object.fromEntries(ROAD_FEATURES.map((name) => [name, 'number'])),
      },
      trees: 20,
      depth: 12,
      classWeights: 0.4,
      probabilities: { serious_probability: [3, 4] },
      // Features such as the weather label still give those two away, so the report scores each apart.
      segments: { source: 'source', year: 'year(start_time)', source_and_year: `source || ' ' || year(start_time)` },
    },
  },

  tables: {
    silver_accidents: {},
    // Stored, not a view: each mart and the copy to Postgres would repeat the join, which makes a later day slower.
    gold_final_accidents: {
      key: ['id'],
      publish: true,
      descriptions: {
        prediction_classe: 'The severity that the model predicts.',
        serious_probability: "The model's probability of severity 3 or 4.",
      },
    },

    city_totals: { key: ['state', 'city', 'year'], publish: true },
    zone_source_totals: { key: ['lat_index', 'lng_index', 'state', 'place', 'source', 'year'], publish: true },
    zone_serious_totals: { key: ['lat_index', 'lng_index', 'factor', 'factor_value', 'state', 'year'], publish: true },
    national_totals: { key: ['source', 'year'], publish: true },
    factor_totals: { key: ['factor', 'factor_value', 'state', 'source', 'year'], publish: true },
    weather_groups: { key: ['weather_condition'], publish: true },

    dm_accidents_by_city: {
      key: ['state', 'city'],
      publish: true,
      checks: { adds_up: addsUp('dm_accidents_by_city') },
    },
    dm_weather_accidents: {
      key: ['weather_condition'],
      publish: true,
      checks: { adds_up: addsUp('dm_weather_accidents') },
    },
    dm_accidents_by_factor: {
      key: ['factor', 'factor_value', 'state', 'severity'],
      publish: true,
    },
    dm_severity_by_factor: {
      key: ['factor', 'factor_value'],
      publish: true,
      checks: { adds_up: addsUp(`dm_severity_by_factor where factor = 'weather'`) },
    },
    dm_accidents_by_infra: { key: ['infrastructure'], publish: true },
    dm_grave_accidents_weather: {
      key: ['weather_condition'],
      publish: true,
      checks: { adds_up: addsUp('dm_grave_accidents_weather', 'severity = 4') },
    },
    dm_risk_zones: {
      key: ['cell_lat', 'cell_lng'],
      publish: true,
      checks: { adds_up: addsUp('dm_risk_zones', 'start_lat is not null and start_lng is not null') },
    },
  },

  alerts: {
    top_risk_zone: {
      query: `select place, state, round(cell_lat, 2) as cell_lat, round(cell_lng, 2) as cell_lng, accident_count,
          serious_count, round(expected_serious_count, 1) as expected
        from dm_risk_zones where adjusted_rank = 1`,
      key: ['cell_lat', 'cell_lng'],
      message:
        'The zone at {cell_lat}, {cell_lng} ({place}, {state}) now ranks first: {serious_count} of its {accident_count} accidents were serious, against {expected} expected',
    },
  },

  dashboard,
});
