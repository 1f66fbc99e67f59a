import { distinct, groups, isAmong, lastOfEach, pick, ratio, readCsv, sorted, sum } from './rows.js';

export const loads = { case: 'covid-world', population: 'covid-world/location-population.csv' };

export const selections = [{}, { provinces_of: ['United States'] }, { provinces_of: [] }];

const TOTALS = 'total_cases total_deaths mortality_rate_pct';
const ignores = ['provinces_of'];

const placeOf = (row) => ({ country: row.COUNTRY_SHORT_NAME, province: row.PROVINCE_STATE_NAME });

export function expectations({ files }) {
  const days = readCsv(files[0]).map((row) => ({ ...row, ...placeOf(row) }));
  const places = lastOfEach(sorted(days, 'REPORT_DATE'), (row) => [row.country, row.province, row.COUNTY_NAME].join());
  // The file lacks New York City, whose cases count for its state.
  const boroughs = readCsv('covid-counties/co-est2019-alldata.csv').filter(
    ({ STATE, COUNTY }) => STATE === '36' && ['5', '47', '61', '81', '85'].includes(COUNTY),
  );
  const people = [
    ...readCsv(loads.population).map((row) => ({ ...placeOf(row), count: row.GEO_REGION_POPULATION_COUNT })),
    { country: 'United States', province: 'New York', count: sum(boroughs, 'POPESTIMATE2019') },
  ];

  function totalsOf(rows, residents = []) {
    const [total_cases, total_deaths] = [sum(rows, 'PEOPLE_POSITIVE_CASES_COUNT'), sum(rows, 'PEOPLE_DEATH_COUNT')];
    return {
      total_cases,
      total_deaths,
      mortality_rate_pct: ratio(100 * total_deaths, total_cases),
      cases_per_100k: ratio(1e5 * total_cases, sum(residents, 'count')),
    };
  }
  const countries = sorted(
    groups(places, ({ country }) => country).map(([country, rows]) => {
      const residents = people.filter((each) => each.country === country);
      const own = residents.filter(({ province }) => !province);
      const iso3 = country === 'Taiwan' ? country : rows[0].COUNTRY_ALPHA_3_CODE;
      return { country, iso3, ...totalsOf(rows, own.length > 0 ? own : residents) };
    }),
    '-total_cases',
    'country',
  );
  const provinces = ({ provinces_of }) =>
    groups(
      places.filter(({ country, province }) => province && isAmong(provinces_of, country)),
      ({ country, province }) => `${country}/${province}`,
    ).map(([, rows]) => {
      const [{ country, province }] = rows;
      const residents = people.filter((each) => each.country === country && each.province === province);
      return { province, country, ...totalsOf(rows, residents) };
    });
  const hasRate = ({ cases_per_100k }) => cases_per_100k !== null;
  const drawn = ({ country, total_cases }) =>
    total_cases > 100_000 || ['Taiwan', 'Kosovo', 'Namibia'].includes(country);

  const perDay = (what, column) => () => {
    const rows = groups(days, ({ REPORT_DATE }) => `${REPORT_DATE.slice(0, 7)}-01`).map(([month, rows]) => {
      const [total, day_count] = [sum(rows, column), distinct(rows, 'REPORT_DATE')];
      return { month, [`${what}_a_day`]: total / day_count, [`new_${what}`]: total, day_count };
    });
    return { rows: sorted(rows, 'month'), ignores };
  };

  return {
    headline: () => ({ rows: [{ ...pick([totalsOf(places)], TOTALS)[0], countries: countries.length }], ignores }),
    rate_map: () => ({ rows: sorted(countries.filter(hasRate), '-cases_per_100k', 'country'), ignores, drawn }),
    map: () => ({ rows: countries, ignores, drawn }),
    top_countries: () => ({ rows: pick(countries.slice(0, 10), `country ${TOTALS} cases_per_100k`), ignores }),
    continents() {
      const rows = groups(places, (row) => row.CONTINENT_NAME).map(([continent, rows]) => ({
        continent,
        ...totalsOf(rows),
      }));
      return { rows: pick(sorted(rows, '-total_cases'), `continent ${TOTALS}`), ignores };
    },
    provinces: (chosen) => ({
      rows: pick(sorted(provinces(chosen), '-total_cases', 'province').slice(0, 15), `province country ${TOTALS}`),
    }),
    province_rates: (chosen) => ({
      rows: sorted(provinces(chosen).filter(hasRate), '-cases_per_100k', 'province').slice(0, 15),
    }),
    monthly_cases: perDay('cases', 'PEOPLE_POSITIVE_NEW_CASES_COUNT'),
    monthly_deaths: perDay('deaths', 'PEOPLE_DEATH_NEW_COUNT'),
  };
}
