import { addDays, confusionOf, groups, isAmong, lastOfEach, mean, pick, readCsv, sorted, sum } from './rows.js';

export const loads = { case: 'covid-counties/revised', population: 'covid-counties/co-est2019-alldata.csv' };

export const selections = [
  {},
  // It has an Unknown county.
  { state: ['Ohio'] },
  { state: ['District of Columbia'] },
  // These have combined areas, and Missouri two cities that are no counties.
  { state: ['New York'] },
  { state: ['Alaska'] },
  { state: ['Missouri'] },
  // It has no population, and deaths only in its Unknown county.
  { state: ['Puerto Rico'] },
  { category: ['1', '4'] },
  { date: ['2021-09-10..2021-09-16'] },
  // The files' first week, which has no week before it.
  { date: ['..2021-08-24'] },
  { state: ['New York'], category: ['2', '4'], date: ['2021-09-01..2021-09-20'] },
];

const COMBINED = {
  'New York City': ['36005', '36047', '36061', '36081', '36085'],
  'Bristol Bay plus Lake and Peninsula': ['02060', '02164'],
  'Yakutat plus Hoonah-Angoon': ['02105', '02282'],
};

const keyOf = ({ state, county, date }) => `${state}/${county}/${date}`;
const passed = (value, limits) => limits.filter((limit) => value >= limit).length;

export async function expectations({ files, get, published }) {
  const census = readCsv(loads.population);
  const people = new Map(
    census.map((row) => [
      row.COUNTY === '0' ? row.STNAME : row.STATE.padStart(2, '0') + row.COUNTY.padStart(3, '0'),
      Number(row.POPESTIMATE2019),
    ]),
  );
  const predictions = async (column, table) =>
    new Map(await published(`select concat_ws('/', state, county, date), ${column} from ${table}`));
  const categories = await predictions('predicted_risk_category', 'risk_predictions');
  const levels = await predictions('predicted_level_14d', 'risk_outlook');
  const confusion = { risk: await confusionOf(get, 'risk'), outlook: await confusionOf(get, 'outlook') };

  const all = lastOfEach(
    files.flatMap((file) => readCsv(file)),
    keyOf,
  ).map(({ date, state, county, fips, cases, deaths }) => ({
    date,
    state,
    county,
    cases: Number(cases),
    deaths: Number(deaths),
    codes: COMBINED[county] ?? (fips ? [fips] : []),
    risk_category: passed(Number(cases) + 10 * deaths, [0, 1000, 10_000, 100_000]),
  }));
  const byKey = new Map(all.map((row) => [keyOf(row), row]));
  const stateCases = new Map(
    groups(all, ({ state, date }) => `${state}/${date}`).map(([key, rows]) => [key, sum(rows, 'cases')]),
  );

  /** A report with its week's rate. If the day a week back is missing, one up to three days earlier serves. */
  function withRate(row) {
    const population = sum(row.codes, (code) => people.get(code) ?? 0);
    const back = (days) => byKey.get(keyOf({ ...row, date: addDays(row.date, -days) }));
    const days = [7, 8, 9, 10].find(back);
    const rate =
      population && days ? (((Math.max(0, row.cases - back(days).cases) * 7) / days) * 1e5) / population : null;
    const level = rate === null ? null : passed(rate, [10, 50, 100]);
    return { ...row, population, cases_per_100k_7d: rate, level, predicted_level_14d: levels.get(keyOf(row)) ?? null };
  }

  function stateWeeks(rows) {
    return groups(rows, ({ state, date }) => `${state}/${date}`).flatMap(([key, [{ state, date }]]) => {
      const earlier = stateCases.get(`${state}/${addDays(date, -7)}`);
      if (earlier === undefined || !people.has(state)) return [];
      const [new_cases, population] = [Math.max(0, stateCases.get(key) - earlier), people.get(state)];
      return { state, date, new_cases, population, cases_per_100k_7d: (1e5 * new_cases) / population };
    });
  }

  function under({ state, category, date: [range] = ['..'] }) {
    const [from, to] = range.split('..');
    const days = all.filter((row) => isAmong(state, row.state) && row.date >= from && (!to || row.date <= to));
    const last = days.reduce((latest, { date }) => (date > latest ? date : latest), '');
    const lastDay = days.filter(({ date }) => date === last);
    const inCategory = (rows) => rows.filter((row) => isAmong(category, row.risk_category));
    return { days, lastDay, last, inCategory };
  }
  const counties = (rows) => rows.flatMap((row) => row.codes.map((fips) => ({ ...row, fips })));
  const counted = (rows, columns) =>
    sorted(
      groups(rows, (row) => columns.map((name) => row[name]).join()).map(([, members]) => ({
        ...pick(members.slice(0, 1), columns.join(' '))[0],
        county_count: sum(members, ({ codes }) => codes.length),
      })),
      ...columns,
    ).filter(({ county_count }) => county_count > 0);
  const isInAState = ({ state, fips }) => (fips ? fips < '60' : people.has(state));
  const ofModel = (model) => () => ({ rows: confusion[model], ignores: ['state', 'category', 'date'] });

  return {
    headline(chosen) {
      const { lastDay, last, inCategory } = under(chosen);
      const rows = inCategory(lastDay);
      const figures = {
        last_day: last,
        cases: sum(rows, 'cases'),
        deaths: sum(rows, 'deaths'),
        county_count: counties(rows).length,
        at_high_risk_or_above: counties(rows).filter(({ risk_category }) => risk_category >= 3).length,
      };
      return { rows: [figures] };
    },
    rate_map(chosen) {
      const { lastDay } = under(chosen);
      const rows = chosen.state
        ? pick(
            sorted(counties(lastDay.map(withRate)), '-cases_per_100k_7d', 'county', 'fips').filter(
              (row) => row.population,
            ),
            'county fips cases_per_100k_7d population',
          )
        : pick(sorted(stateWeeks(lastDay), '-cases_per_100k_7d'), 'state cases_per_100k_7d new_cases population');
      return { rows, ignores: ['category'], drawn: isInAState };
    },
    rate_over_time(chosen) {
      const rows = groups(stateWeeks(under(chosen).days), ({ date }) => date).map(([date, states]) => ({
        date,
        cases_per_100k_7d: (1e5 * sum(states, 'new_cases')) / sum(states, 'population'),
      }));
      return { rows: sorted(rows, 'date'), ignores: ['category'] };
    },
    outlook(chosen) {
      const known = under(chosen)
        .lastDay.map(withRate)
        .filter(({ level }) => level !== null);
      return { rows: counted(known, ['level', 'predicted_level_14d']), ignores: ['category'] };
    },
    outlook_record: ofModel('outlook'),
    map(chosen) {
      const { lastDay, inCategory } = under(chosen);
      if (chosen.state) {
        const rows = sorted(counties(inCategory(lastDay)), '-risk_category', 'county', 'fips');
        return { rows: pick(rows, 'county fips risk_category'), drawn: isInAState };
      }
      const states = groups(inCategory(lastDay), ({ state }) => state).map(([state, rows]) => ({
        state,
        avg_risk_category: mean(counties(rows), 'risk_category'),
        total_cases: sum(rows, 'cases'),
        total_deaths: sum(rows, 'deaths'),
        county_count: counties(rows).length,
      }));
      return { rows: sorted(states, '-avg_risk_category', 'state'), drawn: isInAState };
    },
    categories(chosen) {
      const { lastDay, inCategory } = under(chosen);
      return { rows: counted(inCategory(lastDay), ['risk_category']) };
    },
    over_time(chosen) {
      const { days, inCategory } = under(chosen);
      return { rows: counted(inCategory(days), ['risk_category', 'date']) };
    },
    actual_against_predicted: ofModel('risk'),
    high_risk_counties(chosen) {
      const { lastDay, inCategory } = under(chosen);
      const high = inCategory(lastDay).filter((row) => row.risk_category >= 3 && row.county !== 'Unknown');
      const rows = sorted(high.map(withRate), '-risk_category', '-cases_per_100k_7d', 'state', 'county');
      return { rows: pick(rows, 'county state risk_category cases_per_100k_7d predicted_level_14d') };
    },
    rows(chosen) {
      const { days, inCategory } = under(chosen);
      const rows = sorted(inCategory(days), 'date', 'state', 'county').map((row) => ({
        state: row.state,
        county: row.county,
        date: row.date,
        risk_category: row.risk_category,
        predicted_risk_category: categories.get(keyOf(row)),
      }));
      return { rows };
    },
  };
}
