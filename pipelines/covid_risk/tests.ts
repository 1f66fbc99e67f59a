import { defineTests } from 'headrace';

const johnson = { state: 'Iowa', county: 'Johnson' };
const population = [
  { state: 19, county: 103, stname: 'Iowa', ctyname: 'Johnson County', popestimate2019: 100_000 },
  { state: 36, county: 47, stname: 'New York', ctyname: 'Kings County', popestimate2019: 2000 },
  { state: 36, county: 81, stname: 'New York', ctyname: 'Queens County', popestimate2019: 3000 },
];

export default defineTests({
  'a death weighs ten cases, a null none, and each category starts at its threshold': {
    table: 'reported_cases',
    given: {
      cases: [
        { county: 'Somerset', cases: 22_083, deaths: 442 },
        { county: 'A', cases: -1, deaths: 0 },
        { county: 'B', cases: 999, deaths: null },
        { county: 'C', cases: 990, deaths: 1 },
        { county: 'D', cases: 100_000, deaths: 0 },
      ],
    },
    expect: [
      { county: 'Somerset', risk_score: 26_503, risk_category: 3 },
      { county: 'A', risk_score: -1, risk_category: 0 },
      { county: 'B', risk_score: 999, risk_category: 1 },
      { county: 'C', risk_score: 1000, risk_category: 2 },
      { county: 'D', risk_score: 100_000, risk_category: 4 },
    ],
  },

  "a missing fips comes from the county's other rows or the Census, and is never made up": {
    table: 'silver_cases',
    given: {
      population,
      cases: [
        { state: 'Iowa', county: 'Polk', date: '2021-01-01', fips: '19153' },
        { state: 'Iowa', county: 'Polk', date: '2021-01-02' },
        { ...johnson, date: '2021-01-02' },
        { state: 'Iowa', county: 'Unknown', date: '2021-01-02' },
      ],
    },
    expect: [
      { county: 'Polk', fips: '19153' },
      { county: 'Polk', fips: '19153' },
      { county: 'Johnson', fips: '19103' },
      { county: 'Unknown', fips: null },
    ],
  },

  'New York City has the people of its boroughs': {
    table: 'counties',
    given: { population, cases: [{ state: 'New York', county: 'New York City', date: '2021-01-01' }] },
    expect: [{ county: 'New York City', fips: null, population: 5000 }],
  },

  'New York City counts as five counties, and Unknown as none though its cases count': {
    table: 'category_totals',
    given: {
      cases: ['New York City', 'Albany', 'Unknown'].map((county) => ({
        state: 'New York',
        county,
        date: '2021-01-01',
        cases: 10,
      })),
    },
    expect: [{ risk_category: 1, county_count: 6, total_cases: 30 }],
  },

  'a week is scaled over a missing day, a falling count is no new case, and the label is 14 days ahead': {
    table: 'county_trends',
    given: {
      population,
      cases: [
        { ...johnson, date: '2021-01-01', cases: 100 },
        { ...johnson, date: '2021-01-09', cases: 180 },
        { ...johnson, date: '2021-01-16', cases: 170 },
        { ...johnson, date: '2021-01-23', cases: 270 },
      ],
    },
    expect: [
      { date: '2021-01-01', cases_per_100k_7d: null, level: null, level_14d: null },
      { date: '2021-01-09', cases_per_100k_7d: 70, level: 2, level_14d: 3 },
      { date: '2021-01-16', cases_per_100k_7d: 0, level: 0, level_14d: null },
      { date: '2021-01-23', cases_per_100k_7d: 100, level: 3, level_14d: null },
    ],
  },

  'a state has the totals of its counties and their count in each category': {
    table: 'dm_risk_by_state',
    given: {
      cases: [
        { ...johnson, date: '2021-01-01', cases: 500, deaths: 1 },
        { state: 'Iowa', county: 'Polk', date: '2021-01-01', cases: 20_000 },
      ],
    },
    expect: [{ total_cases: 20_500, total_deaths: 1, avg_risk_category: 2, low_count: 1, high_count: 1 }],
  },
});
