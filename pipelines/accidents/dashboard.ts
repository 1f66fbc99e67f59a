import type { DashboardDefinition } from 'headrace';

const COUNTS = `sum(accident_count) as accident_count,
  sum(case when severity >= 3 then accident_count else 0 end) / sum(accident_count) as serious_share,
  sum(severity * accident_count) / sum(accident_count) as avg_severity`;

/** Accidents and their severity for each value of one factor. */
const byFactor = (factor: string, column: string): string =>
  `select replace(factor_value, '_', ' ') as ${column}, ${COUNTS}
  from dm_accidents_by_factor where factor = '${factor}' group by 1`;

export const dashboard: DashboardDefinition = {
  filters: { state: { kind: 'choice', from: 'dm_accidents_by_city', multiple: true } },

  columns: {
    accident_count: { label: 'Accidents' },
    serious_share: { label: 'Serious', unit: 'severity 3 or 4', format: 'percent' },
    avg_severity: { label: 'Mean severity', unit: '1 to 4', decimals: 2 },
    avg_duration_minutes: { label: 'Mean duration', unit: 'minutes', decimals: 0 },
    avg_serious_probability: { label: 'Predicted serious', format: 'percent' },
    unsignalled_junction_share: { label: 'At junctions without a signal', format: 'percent' },
    cell_lat: { label: 'Latitude', decimals: 2 },
    cell_lng: { label: 'Longitude', decimals: 2 },
    risk_score: { decimals: 1 },
    start_time: { label: 'Local time' },
    start_lat: { label: 'Latitude' },
    start_lng: { label: 'Longitude' },
    weather_condition: { label: 'Weather' },
    temperature_c: { label: 'Temperature', unit: '°C' },
    visibility_km: { label: 'Visibility', unit: 'km' },
    precipitation_cm: { label: 'Precipitation', unit: 'cm' },
    wind_speed_kmh: { label: 'Wind', unit: 'km/h' },
    sunrise_sunset: { label: 'Day or night' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      query: `select ${COUNTS},
          (select count(*) from dm_accidents_by_city) as cities,
          (select count(*) from dm_risk_zones) as map_cells
        from dm_accidents_by_factor where factor = 'hour'`,
    },
    map: {
      kind: 'point-map',
      title: 'Where accidents happen',
      description: 'By 0.1° map cell, up to the 5,000 busiest.',
      width: 'two-thirds',
      query: `select state, cell_lat, cell_lng, accident_count, serious_share, worst_hours, worst_weather
        from dm_risk_zones order by accident_count desc, rank limit 5000`,
      map: 'us-states',
      latitude: 'cell_lat',
      longitude: 'cell_lng',
      size: 'accident_count',
      value: 'serious_share',
    },
    top_cities: {
      kind: 'bar',
      title: 'Cities with most accidents',
      width: 'third',
      query: `select city || ', ' || state as city, accident_count, avg_severity, avg_duration_minutes
        from dm_accidents_by_city order by accident_count desc, 1 limit 15`,
      category: 'city',
      value: 'accident_count',
      horizontal: true,
    },
    by_weather: {
      kind: 'bar',
      title: 'Severity by weather',
      description: 'The 12 commonest kinds of weather.',
      query: `select * from (${byFactor('weather', 'weather_condition')} order by accident_count desc, 1 limit 12) commonest
        order by serious_share desc, 1`,
      category: 'weather_condition',
      value: 'serious_share',
      horizontal: true,
    },
    by_road_feature: {
      kind: 'bar',
      title: 'Severity by road feature',
      description: 'Among the accidents that have the feature nearby.',
      query: `${byFactor('road feature', 'road_feature')} order by serious_share desc, 1`,
      category: 'road_feature',
      value: 'serious_share',
      horizontal: true,
    },
    by_hour: {
      kind: 'bar',
      title: 'Severity by hour of the day',
      query: `${byFactor('hour', 'local_hour')} order by 1`,
      category: 'local_hour',
      value: 'serious_share',
    },
    actual_against_predicted: {
      kind: 'heat-map',
      title: 'Actual against predicted severity',
      description: 'All accidents, also those that the model learnt from. Models has the held-out scores.',
      query: `select severity as actual, factor_value::integer as predicted, sum(accident_count) as accident_count
        from dm_accidents_by_factor where factor = 'prediction' group by 1, 2 order by 1, 2`,
      x: 'predicted',
      y: 'actual',
      value: 'accident_count',
    },
    risk_zones: {
      kind: 'table',
      title: 'Risk zones: where to spend first',
      description: 'Map cells by their serious accidents, less what chance could explain.',
      query: `select rank, state, cell_lat, cell_lng, accident_count, serious_share, avg_serious_probability,
          worst_hours, worst_weather, unsignalled_junction_share
        from dm_risk_zones order by rank limit 100`,
    },
    what_if: {
      kind: 'what-if',
      title: 'What if',
      description: 'How serious would an accident be under these conditions?',
      model: 'severity',
      inputs: {
        state: { choices: 'dm_accidents_by_city' },
        street: { default: 'I-75 N' },
        start_time: { default: '2022-01-14T17:30' },
        sunrise_sunset: { choices: ['Day', 'Night'], default: 'Night' },
        weather_condition: { choices: 'dm_weather_accidents', default: 'Rain' },
        temperature_c: { default: 5 },
        visibility_km: { default: 8 },
        precipitation_cm: {},
        start_lat: {},
        start_lng: {},
        junction: {},
        crossing: {},
        traffic_signal: {},
        stop: {},
      },
    },
  },
};
