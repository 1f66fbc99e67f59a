import { shareInterval } from '../../engine/platform/support/intervals.js';
import { confusionOf, distinct, groups, isAmong, lastOfEach, mean, pick, readCsv, sorted } from './rows.js';
import { standardiser } from './standardise.js';

export const loads = { case: 'accidents' };

export const selections = [
  {},
  // Most of its map cells are shared with Maryland or Virginia.
  { state: ['DC'] },
  { state: ['DC', 'MD', 'WY'] },
  { year: ['2019'] },
  { state: ['OH', 'CA'], year: ['2016', '2023'] },
  // No accident.
  { state: ['DC'], year: ['2016'] },
];

const FEATURES =
  'Amenity Bump Crossing Give_Way Junction No_Exit Railway Roundabout Station Stop Traffic_Calming Traffic_Signal Turning_Loop';

/** The labels of the files, without "/ Windy". */
const WEATHER = {
  Clear: 'Clear, Fair',
  Cloudy: 'Mostly Cloudy, Cloudy, Overcast',
  'Partly cloudy': 'Partly Cloudy, Scattered Clouds',
  'Light rain':
    'Light Rain, Light Drizzle, Drizzle, Heavy Drizzle, Drizzle and Fog, Showers in the Vicinity, Light Rain Showers, Light Rain Shower',
  Rain: 'Rain',
  'Heavy rain': 'Heavy Rain',
  'Light snow': 'Light Snow',
  Snow: 'Snow, Heavy Snow, Blowing Snow',
  'Sleet or ice': 'Wintry Mix, Light Freezing Drizzle, Light Freezing Rain, Freezing Rain, Light Ice Pellets',
  Thunderstorm:
    'T-Storm, Heavy T-Storm, Thunder, Thunder in the Vicinity, Light Rain with Thunder, Thunderstorm, ' +
    'Thunderstorms and Rain, Light Thunderstorms and Rain, Heavy Thunderstorms and Rain',
  Fog: 'Fog, Patches of Fog, Shallow Fog, Mist',
  'Haze or smoke': 'Haze, Smoke, Blowing Dust, Widespread Dust',
};
const GROUPS = new Map(
  Object.entries(WEATHER).flatMap(([group, labels]) => labels.split(', ').map((label) => [label, group])),
);

const RATIO = 'serious_ratio serious_ratio_low serious_ratio_high';
const COUNTS = 'accident_count serious_count expected_serious_count';
const isSerious = ({ severity }) => severity >= 3;
const cellOf = (degrees) => (Math.floor(degrees * 10 + 1e-10) + 0.5) / 10;
const timeOf = (text) => Date.parse(`${text.slice(0, 19).replace(' ', 'T')}Z`);

/** The values of a column, commonest first. */
const commonest = (rows, column, tie) =>
  sorted(
    groups(rows, (row) => row[column]).map(([value, { length }]) => ({ value, length })),
    '-length',
    tie,
  ).map(({ value }) => value);

const figuresOf = (members, standardise) => ({
  accident_count: members.length,
  serious_count: members.filter(isSerious).length,
  serious_share: mean(members, isSerious),
  ...standardise(members),
});

function zoneOf(members, standardise) {
  const [state] = commonest(members, 'state', '-value');
  const inState = members.filter((accident) => accident.state === state);
  const serious = members.filter(isSerious);
  const hours = commonest(serious, 'hour', 'value').slice(0, 3);
  const figures = figuresOf(members, standardise);
  const { accident_count: n, serious_count: observed, expected_serious_count: expected } = figures;
  return {
    ...figures,
    ...pick(members, 'cell_lat cell_lng')[0],
    state,
    place: commonest(inState, 'city', '-value')[0],
    worst_hours: hours.map((hour) => `${hour}:00`).join(', ') || null,
    worst_weather_group: commonest(serious, 'weather', 'value')[0] ?? null,
    unsignalled_junction_share: mean(members, ({ row }) => row.Junction === 'True' && row.Traffic_Signal !== 'True'),
    avg_serious_probability: mean(members, 'probability'),
    isTiny: n < 5,
    surelyBeyond: Math.max(0, (figures.serious_ratio_low - 1) * expected),
    beyond: observed - expected,
  };
}

export async function expectations({ files, get, published }) {
  const probabilities = new Map(await published('select id, serious_probability from gold_final_accidents'));
  const confusion = await confusionOf(get, 'severity');
  const all = lastOfEach(
    files.flatMap((file) => readCsv(file)),
    ({ ID }) => ID,
  ).map((row) => ({
    row,
    source: row.Source,
    severity: Number(row.Severity),
    state: row.State,
    city: row.City,
    year: Number(row.Start_Time.slice(0, 4)),
    hour: row.Start_Time.slice(11, 13),
    minutes: (timeOf(row.End_Time) - timeOf(row.Start_Time)) / 60_000,
    weather: GROUPS.get(row.Weather_Condition?.replace(' / Windy', '')) ?? 'Unknown',
    cell_lat: cellOf(row.Start_Lat),
    cell_lng: cellOf(row.Start_Lng),
    probability: probabilities.get(row.ID),
  }));
  const under = ({ state, year }) => all.filter((each) => isAmong(state, each.state) && isAmong(year, each.year));
  const cityOf = ({ city, state }) => `${city}, ${state}`;
  const cellKey = ({ cell_lat, cell_lng }) => `${cell_lat} ${cell_lng}`;

  /** Groups of the chosen accidents, against all that are chosen. */
  const byFactor = (column, groupsOf, order) => (chosen) => {
    const accidents = under(chosen);
    const standardise = standardiser(accidents);
    const rows = groupsOf(accidents)
      .filter(([, members]) => members.length > 0)
      .map(([value, members]) => ({ [column]: value, ...figuresOf(members, standardise) }));
    return { rows: sorted(rows, ...order, column) };
  };

  /** Cells of the chosen accidents, against the whole country. */
  const againstCountry = standardiser(all);
  const fromZones = (rowsOf) => (chosen) => {
    const cells = groups(under(chosen), cellKey).map(([, members]) => zoneOf(members, againstCountry));
    const zones = sorted(cells, 'isTiny', '-surelyBeyond', '-beyond', 'cell_lat', 'cell_lng');
    return {
      rows: rowsOf(zones.map((zone, index) => ({ ...zone, adjusted_rank: index + 1 }))),
      inPart: { state: ['national_totals'] },
    };
  };

  return {
    headline(chosen) {
      const accidents = under(chosen);
      const figures = {
        accident_count: accidents.length,
        serious_share: mean(accidents, isSerious),
        avg_severity: mean(accidents, 'severity'),
        cities: distinct(accidents, cityOf),
        map_cells: distinct(accidents, cellKey),
      };
      return { rows: [figures] };
    },
    map: fromZones((zones) =>
      pick(
        sorted(zones, '-accident_count', '-serious_count', 'cell_lat', 'cell_lng').slice(0, 5000),
        `place state cell_lat cell_lng accident_count serious_count ${RATIO}`,
      ),
    ),
    top_cities(chosen) {
      const cities = groups(under(chosen), cityOf).map(([city, members]) => ({
        city,
        accident_count: members.length,
        avg_severity: mean(members, 'severity'),
        avg_duration_minutes: mean(members, 'minutes'),
      }));
      return { rows: sorted(cities, '-accident_count', 'city').slice(0, 15) };
    },
    by_source(chosen) {
      const rows = groups(under(chosen), ({ year, source }) => `${year} ${source}`).map(([, members]) => {
        const [{ year, source }] = members;
        const serious_share = mean(members, isSerious);
        const [serious_share_low, serious_share_high] = shareInterval(serious_share, members.length);
        return { year, source, serious_share, serious_share_low, serious_share_high, accident_count: members.length };
      });
      return { rows: sorted(rows, 'year', 'source') };
    },
    by_hour: byFactor('local_hour', (accidents) => groups(accidents, ({ hour }) => hour), []),
    by_weather: byFactor('weather_group', (accidents) => groups(accidents, ({ weather }) => weather), [
      '-serious_ratio',
    ]),
    by_road_feature: byFactor(
      'road_feature',
      (accidents) =>
        FEATURES.split(' ').map((name) => [
          name.toLowerCase().replace('_', ' '),
          accidents.filter(({ row }) => row[name] === 'True'),
        ]),
      ['-serious_ratio'],
    ),
    top_zones: fromZones((zones) =>
      pick(
        zones.slice(0, 12).map((each) => ({ ...each, zone: `${each.adjusted_rank}. ${each.place}, ${each.state}` })),
        `zone ${RATIO} ${COUNTS}`,
      ),
    ),
    actual_against_predicted: () => ({ rows: confusion, ignores: ['state', 'year'] }),
    risk_zones: fromZones((zones) =>
      pick(
        zones.slice(0, 100),
        `adjusted_rank place state cell_lat cell_lng ${COUNTS} ${RATIO} worst_hours worst_weather_group ` +
          'unsignalled_junction_share avg_serious_probability',
      ),
    ),
  };
}
