import { defineTests } from 'headrace';

const france = { iso3: 'FRA', country: 'France', who_region: 'EURO' };
const turkey = { iso3: 'TUR', country: 'Turkey', who_region: 'EURO' };

const vaccinations = [
  { ...france, date_updated: '2021-06-01', total_vaccinations: 100, total_vaccinations_per100: 50 },
  { ...france, date_updated: '2021-06-05', total_vaccinations: 300, total_vaccinations_per100: 150 },
  { ...turkey, date_updated: '2021-06-01', total_vaccinations: 40 },
  { ...turkey, country: 'Türkiye', who_region: null, date_updated: '2023-01-01', total_vaccinations: 90 },
];

export default defineTests({
  'the ratio is doses per person, and progression is the change since the last report': {
    table: 'fact_covid_vaccinations',
    given: { vaccinations: vaccinations.slice(0, 2) },
    expect: [
      { date_id: 20210601, vaccination_ratio: 0.5, estimated_population: 200, progression_vaccinations: null },
      { date_id: 20210605, vaccination_ratio: 1.5, estimated_population: 200, progression_vaccinations: 200 },
    ],
  },

  'a country has its newest name, and an id that no other country affects': {
    table: 'dimension_country',
    given: { vaccinations: vaccinations.slice(2) },
    expect: [{ country_id: 0x545552, iso3: 'TUR', country: 'Türkiye' }],
  },

  'a missing region does not hide the one known before': {
    table: 'dimension_geo',
    given: { vaccinations },
    expect: [
      { iso3: 'FRA', who_region: 'EURO', continent: 'Europe' },
      { iso3: 'TUR', who_region: 'EURO', continent: 'Asia' },
    ],
  },

  "a region counts each country's latest report once": {
    table: 'dm_vaccinations_by_region',
    given: { vaccinations },
    expect: [{ who_region: 'EURO', total_vaccinations: 390 }],
  },

  'a country that stops reporting keeps its total in later years': {
    table: 'dm_vaccinations_by_year',
    given: { vaccinations },
    expect: [
      { year: 2021, total_vaccinations: 340 },
      { year: 2022, total_vaccinations: 340 },
      { year: 2023, total_vaccinations: 390 },
    ],
  },

  'the days between two reports lie on a straight line': {
    table: 'dm_vaccination_progress',
    given: { vaccinations: vaccinations.slice(0, 2) },
    expect: [
      { date: '2021-06-01', total_vaccinations: 100, is_interpolated: false },
      { date: '2021-06-02', total_vaccinations: 150, is_interpolated: true },
      { date: '2021-06-03', total_vaccinations: 200, is_interpolated: true },
      { date: '2021-06-04', total_vaccinations: 250, is_interpolated: true },
      { date: '2021-06-05', total_vaccinations: 300, is_interpolated: false },
    ],
  },
});
