import { defineTests, type TestRow } from 'headrace';

/** Accidents in the map cell at `start_lat`, the first `serious` of them of severity 3. */
const cell = (start_lat: number, count: number, serious: number): TestRow[] =>
  Array.from({ length: count }, (_, index) => ({
    severity: index < serious ? 3 : 2,
    start_time: '2023-01-01 08:00',
    start_lat,
    start_lng: -100,
  }));

/** Accidents that one source reported in one year, the first `serious` of them of severity 3. */
const reports = (source: string, weather_condition: string, count: number, serious: number): TestRow[] =>
  cell(40, count, serious).map((row) => ({ ...row, source, weather_condition }));

export default defineTests({
  'readings become metric, and a missing one stays null': {
    table: 'silver_accidents',
    given: {
      accidents: [
        { id: 'A', temperature_f: 50, distance_mi: 10, precipitation_in: 1 },
        { id: 'B', start_time: '2023-01-01 23:30', end_time: '2023-01-02 00:15' },
      ],
    },
    expect: [
      { id: 'A', temperature_c: 10, distance_km: 16.09344, precipitation_cm: 2.54, duration_minutes_accident: null },
      { id: 'B', temperature_c: null, distance_km: null, precipitation_cm: null, duration_minutes_accident: 45 },
    ],
  },

  'north is 0°, east is 90°, and calm air has no direction': {
    table: 'silver_accidents',
    given: { accidents: ['North', 'E', 'Calm', 'Variable'].map((wind) => ({ wind_direction: wind })) },
    expect: [
      { wind_direction: 'N', wind_dir_sin: 0, wind_dir_cos: 1 },
      { wind_direction: 'E', wind_dir_sin: 1, wind_dir_cos: 0 },
      { wind_direction: 'CALM', wind_dir_sin: 0, wind_dir_cos: 0 },
      { wind_direction: 'VAR', wind_dir_sin: 0, wind_dir_cos: 0 },
    ],
  },

  'missing weather counts as Unknown, and a missing reading does not pull an average down': {
    table: 'dm_weather_accidents',
    given: {
      gold_final_accidents: [
        { severity: 2, temperature_c: 10 },
        { severity: 4, temperature_c: null },
      ],
    },
    expect: [{ weather_condition: 'Unknown', accident_count: 2, avg_severity: 3, avg_temperature_c: 10 }],
  },

  'old and new labels for the same weather share a group': {
    table: 'weather_groups',
    given: {
      dm_weather_accidents: [
        'Clear',
        'Fair / Windy',
        'Overcast',
        'Light Freezing Rain',
        'Heavy T-Storm',
        'Snow Grains',
      ].map((weather_condition) => ({ weather_condition })),
    },
    expect: [
      { weather_condition: 'Clear', weather_group: 'Clear' },
      { weather_condition: 'Fair / Windy', weather_group: 'Clear' },
      { weather_condition: 'Overcast', weather_group: 'Cloudy' },
      { weather_condition: 'Light Freezing Rain', weather_group: 'Sleet or ice' },
      { weather_condition: 'Heavy T-Storm', weather_group: 'Thunderstorm' },
      { weather_condition: 'Snow Grains', weather_group: 'Snow' },
    ],
  },

  'weather that a stricter source reports more often is not made to look worse': {
    table: 'dm_severity_by_factor',
    given: {
      accidents: [
        ...reports('strict', 'Rain', 30, 15),
        ...reports('strict', 'Fog', 10, 5),
        ...reports('lenient', 'Rain', 10, 1),
        ...reports('lenient', 'Fog', 30, 3),
      ],
    },
    expect: [
      ...['weather', 'weather label'].flatMap((factor) => [
        { factor, factor_value: 'Rain', serious_share: 0.4, serious_ratio: 1 },
        { factor, factor_value: 'Fog', serious_share: 0.2, serious_ratio: 1 },
      ]),
      { factor: 'hour', factor_value: '08', serious_share: 0.3, serious_ratio: 1 },
    ],
  },

  'only serious accidents give a cell its worst hours': {
    table: 'dm_risk_zones',
    given: {
      accidents: [...cell(40, 5, 0), ...cell(41, 5, 1), { ...cell(41, 1, 0)[0], start_time: '2023-01-01 09:00' }],
    },
    expect: [
      { serious_count: 0, worst_hours: null, worst_weather: null },
      { serious_count: 1, worst_hours: '08:00', worst_weather: 'Unknown' },
    ],
  },

  'a cell with two accidents cannot lead the risk zones': {
    table: 'dm_risk_zones',
    given: { accidents: [...cell(40, 2, 2), ...cell(41, 20, 6)] },
    expect: [
      { rank: 1, adjusted_rank: 1, accident_count: 20, serious_share: 0.3 },
      { rank: 2, adjusted_rank: 2, accident_count: 2, serious_share: 1 },
    ],
  },
});
