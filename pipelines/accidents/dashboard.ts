import type { BarPanel, DashboardDefinition } from 'headrace';

/** Draws serious accidents over those expected for their sources and years. */
const RATIO = {
  value: 'serious_ratio',
  interval: { low: 'serious_ratio_low', high: 'serious_ratio_high' },
  count: 'accident_count',
  reference: { value: 1, label: 'as expected for the same sources and years' },
};

/** A bar for each value of one factor. */
const againstExpected = (factor: string, column: string, order: string): Omit<BarPanel, 'title'> => ({
  kind: 'bar',
  query: `select replace(factor_value, '_', ' ') as ${column}, serious_ratio, serious_ratio_low, serious_ratio_high,
      accident_count, serious_count, expected_serious_count, serious_share
    from compared where factor = '${factor}' order by ${order}`,
  category: column,
  ...RATIO,
});

/** Rounded, so that equal ratios are ordered by name. */
const HIGHEST_FIRST = 'round(1e9 * serious_ratio) desc nulls last, 1';

export const dashboard: DashboardDefinition = {
  filters: {
    state: { kind: 'choice', from: 'city_totals', multiple: true },
    year: { kind: 'choice', from: 'city_totals', multiple: true },
  },

  // The marts' own queries, run again on the chosen accidents. So a state is compared with itself, and a map cell on its
  // border holds only its own.
  views: { compared: 'dm_severity_by_factor.sql', zones: 'dm_risk_zones.sql' },

  columns: {
    accident_count: { label: 'Accidents' },
    serious_share: { label: 'Serious', unit: 'severity 3 or 4', format: 'percent' },
    serious_count: { label: 'Serious' },
    expected_serious_count: { label: 'Expected', decimals: 1 },
    serious_ratio: { label: 'Serious / expected', decimals: 2 },
    serious_ratio_low: { label: '95% from', decimals: 2 },
    serious_ratio_high: { label: '95% to', decimals: 2 },
    adjusted_rank: { label: 'Rank' },
    year: { format: 'plain' },
    weather_group: { label: 'Weather' },
    worst_weather_group: { label: 'Commonest weather when serious' },
    worst_hours: { label: 'Commonest hours when serious' },
    avg_severity: { label: 'Mean severity', unit: '1 to 4', decimals: 2 },
    avg_duration_minutes: { label: 'Mean duration', unit: 'minutes', decimals: 0 },
    avg_serious_probability: { label: 'Predicted serious', format: 'percent' },
    unsignalled_junction_share: { label: 'At junctions without a signal', format: 'percent' },
    cell_lat: { label: 'Latitude', decimals: 2 },
    cell_lng: { label: 'Longitude', decimals: 2 },
    start_time: { label: 'Local time' },
    start_lat: { label: 'Latitude' },
    start_lng: { label: 'Longitude' },
    weather_condition: { label: 'Weather' },
    temperature_c: { label: 'Temperature', unit: '°C' },
    visibility_km: { label: 'Visibility', unit: 'km' },
    precipitation_cm: { label: 'Precipitation', unit: 'cm' },
    humidity_pct: { label: 'Humidity', unit: '%' },
    pressure_hpa: { label: 'Pressure', unit: 'hPa' },
    wind_speed_kmh: { label: 'Wind', unit: 'km/h' },
    sunrise_sunset: { label: 'Day or night' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      description: 'Severity grades how much an accident delayed traffic, not its injuries.',
      query: `select coalesce(sum(accident_count), 0) as accident_count,
          sum(serious_count) / sum(accident_count) as serious_share,
          sum(severity_sum) / sum(accident_count) as avg_severity,
          (select count(*) from (select distinct state, city from city_totals where city <> 'Unknown') named) as cities,
          (select count(*) from (select distinct lat_index, lng_index from zone_source_totals) cells) as map_cells
        from city_totals`,
    },
    map: {
      kind: 'point-map',
      title: 'Where accidents were reported',
      description: 'By 0.1° map cell, up to the 5,000 busiest.',
      width: 'two-thirds',
      query: `select place, state, cell_lat, cell_lng, accident_count, serious_count, serious_ratio, serious_ratio_low,
          serious_ratio_high
        from zones order by accident_count desc, serious_count desc, cell_lat, cell_lng limit 5000`,
      map: 'us-states',
      latitude: 'cell_lat',
      longitude: 'cell_lng',
      size: 'accident_count',
      value: 'serious_ratio',
      count: 'accident_count',
      minCount: 10,
    },
    top_cities: {
      kind: 'bar',
      title: 'Cities with most accidents',
      description: 'Reports, not risk: there is no count of traffic.',
      width: 'third',
      query: `select city || ', ' || state as city, sum(accident_count) as accident_count,
          sum(severity_sum) / sum(accident_count) as avg_severity,
          sum(duration_minutes_sum) / nullif(sum(duration_count), 0) as avg_duration_minutes
        from city_totals where city <> 'Unknown' group by 1 order by 2 desc, 1 limit 15`,
      category: 'city',
      value: 'accident_count',
      horizontal: true,
    },
    by_source: {
      kind: 'line',
      title: 'Severity by source and year',
      description: 'Sources grade accidents differently, and change over time. The other charts adjust for this.',
      query: `select year, source, sum(serious_count) / sum(accident_count) as serious_share,
          sum(accident_count) as accident_count
        from factor_totals where factor = 'hour' group by 1, 2 order by 1, 2`,
      x: 'year',
      value: 'serious_share',
      series: 'source',
      interval: 'share',
      count: 'accident_count',
    },
    by_hour: {
      ...againstExpected('hour', 'local_hour', '1'),
      title: 'Severity by hour of the day',
      description: 'Above 1, an accident is more often serious than others of its source and year.',
    },
    by_weather: {
      ...againstExpected('weather', 'weather_group', HIGHEST_FIRST),
      title: 'Severity by weather',
      description: 'How serious an accident is once it happens, not how often one happens.',
      horizontal: true,
    },
    by_road_feature: {
      ...againstExpected('road feature', 'road_feature', HIGHEST_FIRST),
      title: 'Severity by road feature',
      description: 'A feature nearby also marks the kind of road, so this is not the effect of installing one.',
      horizontal: true,
    },
    top_zones: {
      kind: 'bar',
      title: 'The first 12 risk zones',
      description: 'Map cells in the order of the table below, against the whole country.',
      query: `select adjusted_rank || '. ' || place || ', ' || state as zone, serious_ratio, serious_ratio_low,
          serious_ratio_high, accident_count, serious_count, expected_serious_count
        from zones order by adjusted_rank limit 12`,
      category: 'zone',
      ...RATIO,
      horizontal: true,
    },
    actual_against_predicted: {
      kind: 'confusion-matrix',
      title: 'Actual against predicted severity',
      description: 'Accidents that the model was not trained on. The Models tab has its scores.',
      model: 'severity',
    },
    risk_zones: {
      kind: 'table',
      title: 'Risk zones: where to spend first',
      description:
        'The first 100 map cells by their serious accidents beyond the expected, at the low end of the 95% interval. ' +
        'Places that the files cover more fully rank higher, and so do motorways, since severity grades delay. Compare within a state.',
      query: `select adjusted_rank, place, state, cell_lat, cell_lng, accident_count, serious_count, expected_serious_count,
          serious_ratio, serious_ratio_low, serious_ratio_high, worst_hours, worst_weather_group,
          unsignalled_junction_share, avg_serious_probability
        from zones order by adjusted_rank limit 100`,
    },
    what_if: {
      kind: 'what-if',
      title: 'What if',
      description: 'What the model predicts. It is not adjusted for source and year, so Clear and Fair differ here.',
      model: 'severity',
      inputs: {
        state: { choices: 'dm_accidents_by_city', default: 'OH' },
        street: { default: 'I-75 N' },
        start_lat: { default: 39.76 },
        start_lng: { default: -84.2 },
        start_time: { default: '2022-03-11T19:30' },
        sunrise_sunset: { choices: ['Day', 'Night'], default: 'Night' },
        weather_condition: { choices: 'dm_weather_accidents', default: 'Rain' },
        temperature_c: { default: 5 },
        humidity_pct: { default: 90 },
        pressure_hpa: { default: 1005 },
        visibility_km: { default: 8 },
        wind_speed_kmh: { default: 15 },
        precipitation_cm: { default: 0.1 },
      },
    },
  },
};
