import type { ColumnDefinition, SourceDefinition } from 'headrace';

const KM_PER_MILE = 1.609344;
const HPA_PER_INCH = 33.8639;
/** -65 to 60 °C. A reading outside its range becomes null, and is counted in a warning. */
const fahrenheit = { type: 'number', range: [-85, 140] } satisfies ColumnDefinition;
/** R saves a gap as NA. */
const text = { type: 'text', missing: ['NA'] } satisfies ColumnDefinition;
/** Times are local. An offset was added by a tool that saved the file again. */
const localTime = { type: 'timestamp', offset: 'drop' } satisfies ColumnDefinition;

export const ROAD_FEATURES = [
  'amenity',
  'bump',
  'crossing',
  'give_way',
  'junction',
  'no_exit',
  'railway',
  'roundabout',
  'station',
  'stop',
  'traffic_calming',
  'traffic_signal',
  'turning_loop',
];

/** The US Accidents file. Headers match whatever their case and punctuation: Distance(mi) is distance_mi. */
export const columns: SourceDefinition['columns'] = {
  id: { ...text, required: true },
  source: text,
  severity: { type: 'integer', required: true, range: [1, 4] },
  start_time: { ...localTime, required: true },
  end_time: localTime,
  start_lat: { type: 'number', range: [-90, 90] },
  start_lng: { type: 'number', range: [-180, 180] },
  end_lat: { type: 'number', range: [-90, 90] },
  end_lng: { type: 'number', range: [-180, 180] },
  distance_mi: { type: 'number', range: [0, 25_000] },
  description: text,
  street: text,
  city: text,
  county: text,
  state: text,
  zipcode: { ...text, padTo: 5 },
  country: text,
  timezone: text,
  airport_code: text,
  weather_timestamp: localTime,
  temperature_f: fahrenheit,
  wind_chill_f: fahrenheit,
  humidity: { type: 'number', range: [0, 100] },
  pressure_in: { type: 'number', range: [500 / HPA_PER_INCH, 1100 / HPA_PER_INCH] },
  visibility_mi: 'number',
  wind_direction: text,
  wind_speed_mph: { type: 'number', range: [0, 400 / KM_PER_MILE] },
  precipitation_in: { type: 'number', range: [0, 1000] },
  weather_condition: text,
  ...Object.fromEntries(ROAD_FEATURES.map((name) => [name, 'boolean'])),
  sunrise_sunset: text,
  civil_twilight: text,
  nautical_twilight: text,
  astronomical_twilight: text,
};
