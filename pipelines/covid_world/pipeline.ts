import { definePipeline, type TableCheckDefinition } from 'headrace';
import { dashboard } from './dashboard.js';

const place = ['country', 'province', 'county'];

/** A mart's cases must be the sum of the latest count of each place that it covers. */
const addsUp = (mart: string, covered = 'true'): TableCheckDefinition => ({
  query: `select (select sum(total_cases) from ${mart}) as counted, sum(latest) as expected
    from (select max_by(cases, date) as latest from silver_activity where ${covered} group by country, province, county)
    having counted is distinct from expected`,
  message: "its cases are not the sum of the places' latest counts",
});

export default definePipeline({
  description: 'The pandemic by country, continent, month and province',

  sources: {
    activity: {
      description: 'The "COVID-19 Activity" file: one row per place and day',
      columns: {
        country: { type: 'text', required: true, aliases: ['country_short_name'] },
        province: { type: 'text', aliases: ['province_state_name'] },
        county: { type: 'text', aliases: ['county_name'] },
        date: { type: 'date', required: true, aliases: ['report_date'] },
        continent: { type: 'text', aliases: ['continent_name'] },
        iso2: { type: 'text', aliases: ['country_alpha_2_code'] },
        iso3: { type: 'text', aliases: ['country_alpha_3_code'] },
        fips: { type: 'text', padTo: 5, aliases: ['county_fips_number'] },
        cases: { type: 'integer', required: true, aliases: ['people_positive_cases_count'] },
        deaths: { type: 'integer', aliases: ['people_death_count'] },
        new_cases: { type: 'integer', aliases: ['people_positive_new_cases_count'] },
        new_deaths: { type: 'integer', aliases: ['people_death_new_count'] },
        data_source_name: 'text',
      },
      key: [...place, 'date'],
      sample: { file: 'sample_activity.sql', rows: 7200 },
    },
    population: {
      description: 'Its companion location table. Optional: without it, cases_per_100k is null',
      columns: {
        country: { type: 'text', required: true, aliases: ['country_short_name'] },
        province: { type: 'text', aliases: ['province_state_name'] },
        county: { type: 'text', aliases: ['county_name'] },
        population: { type: 'integer', required: true, aliases: ['geo_region_population_count'] },
        latitude: { type: 'number', range: [-90, 90], aliases: ['geo_latitude'] },
        longitude: { type: 'number', range: [-180, 180], aliases: ['geo_longitude'] },
        iso2: { type: 'text', aliases: ['country_alpha_2_code'] },
        iso3: { type: 'text', aliases: ['country_alpha_3_code'] },
        fips: { type: 'text', padTo: 5, aliases: ['county_fips_number'] },
        data_source_name: 'text',
      },
      key: place,
      sample: { file: 'sample_population.sql', rows: 24 },
    },
  },

  tables: {
    silver_activity: {},
    silver_population: {},
    place_populations: { view: true },

    // Together these find each place's latest count without reading its whole history for each new day.
    place_months: { key: [...place, 'month'] },
    places: { key: place },

    dm_countries: { key: ['country'], publish: true, checks: { adds_up: addsUp('dm_countries') } },
    dm_continents: { key: ['continent'], publish: true, checks: { adds_up: addsUp('dm_continents') } },
    dm_provinces: {
      key: ['country', 'province'],
      publish: true,
      checks: { adds_up: addsUp('dm_provinces', 'province is not null') },
    },
    dm_monthly: {
      key: ['month'],
      publish: true,
      checks: {
        adds_up: {
          query:
            'select coalesce(sum(new_cases), 0) from dm_monthly except select coalesce(sum(new_cases), 0) from silver_activity',
          message: 'its new cases do not add up to those in silver',
        },
      },
    },
  },

  dashboard,
});
