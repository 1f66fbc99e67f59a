import { defineTests } from 'headrace';

const quebec = { country: 'Canada', province: 'Quebec', continent: 'America' };
const ontario = { country: 'Canada', province: 'Ontario', continent: 'America' };
const peru = { country: 'Peru', continent: 'America' };

const activity = [
  { ...quebec, date: '2020-10-02', cases: 60, deaths: 6, new_cases: -10 },
  { ...quebec, date: '2020-09-30', cases: 70, deaths: 5, new_cases: 70 },
  { ...ontario, date: '2020-10-01', cases: 40, deaths: 2, new_cases: 40 },
  { ...peru, date: '2020-10-01', cases: 80, deaths: 4, new_cases: 80 },
];

export default defineTests({
  "a country's total is the sum of its places' latest counts, not their greatest": {
    table: 'dm_countries',
    given: { activity },
    expect: [
      { country: 'Canada', total_cases: 100, total_deaths: 8, mortality_rate_pct: 8, cases_per_100k: null, rank: 1 },
      { country: 'Peru', total_cases: 80, total_deaths: 4, mortality_rate_pct: 5, cases_per_100k: null, rank: 2 },
    ],
  },

  'a population given at two levels counts once': {
    table: 'dm_countries',
    given: {
      activity,
      population: [
        { country: 'Canada', province: 'Quebec', population: 40_000 },
        { country: 'Canada', province: 'Ontario', population: 60_000 },
        { country: 'Peru', population: 200_000 },
        { country: 'Peru', province: 'Lima', population: 50_000 },
      ],
    },
    expect: [
      { country: 'Canada', cases_per_100k: 100 },
      { country: 'Peru', cases_per_100k: 40 },
    ],
  },

  'a continent is larger than its largest country': {
    table: 'dm_continents',
    given: { activity },
    expect: [{ continent: 'America', total_cases: 180, total_deaths: 12 }],
  },

  'a negative correction counts in its month': {
    table: 'dm_monthly',
    given: { activity },
    expect: [
      { month: '2020-09-01', new_cases: 70 },
      { month: '2020-10-01', new_cases: 110 },
    ],
  },
});
