import { definePipeline, type TableCheckDefinition } from 'headrace';
import { dashboard } from './dashboard.js';

/** Totals are cumulative, so the world's total is the sum of each country's latest report and of nothing else. */
const addsUp = (total: string): TableCheckDefinition => ({
  query: `select (${total}) as counted, sum(latest) as expected
    from (select max_by(total_vaccinations, date_updated) as latest from silver_vaccinations group by iso3)
    having counted is distinct from expected`,
  message: "its total is not the sum of the countries' latest reports",
});

export default definePipeline({
  description: 'WHO vaccination progress, as a star schema',

  sources: {
    vaccinations: {
      description: "Snapshots of WHO's vaccination-data.csv, in any of its layouts",
      columns: {
        country: 'text',
        iso3: { type: 'text', required: true },
        who_region: 'text',
        data_source: 'text',
        date_updated: { type: 'date', required: true },
        total_vaccinations: { type: 'integer', required: true },
        persons_vaccinated_1plus_dose: 'integer',
        total_vaccinations_per100: 'number',
        persons_vaccinated_1plus_dose_per100: 'number',
        persons_last_dose: { type: 'integer', aliases: ['persons_fully_vaccinated'] },
        persons_last_dose_per100: { type: 'number', aliases: ['persons_fully_vaccinated_per100'] },
        vaccines_used: 'text',
        first_vaccine_date: 'date',
        number_vaccines_types_used: 'integer',
        persons_booster_add_dose: 'integer',
        persons_booster_add_dose_per100: 'number',
      },
      key: ['iso3', 'date_updated'],
      // The layout has changed over the years, and older snapshots are loaded too.
      onMissingColumn: 'warn',
      checks: {
        has_country_code: {
          expect: "regexp_full_match(iso3, '[A-Z0-9]{3,4}')",
          message: 'ISO3 is not a country code in capitals, such as FRA',
        },
        has_doses: { expect: 'total_vaccinations >= 0', message: 'TOTAL_VACCINATIONS is negative' },
      },
      sample: { file: 'sample.sql', rows: 864 },
    },
  },

  // All of WHO's reports are a few thousand rows, so every table gets a full refresh.
  tables: {
    silver_vaccinations: {},
    continents: { description: 'One row per country code.', file: 'continents.csv', key: ['iso3'] },

    dimension_country: { key: ['country_id'], publish: true },
    dimension_geo: { key: ['geo_id'], publish: true },
    dimension_date: { key: ['date_id'], publish: true },
    fact_covid_vaccinations: {
      key: ['country_id', 'date_id'],
      publish: true,
      checks: {
        covers_every_report: {
          query: 'from silver_vaccinations anti join fact_covid_vaccinations using (iso3, date_updated)',
          message: 'a report is missing from it',
        },
      },
    },

    dm_vaccinations_by_region: {
      key: ['who_region'],
      publish: true,
      checks: { adds_up: addsUp('select sum(total_vaccinations) from dm_vaccinations_by_region') },
    },
    dm_vaccinations_by_year: {
      key: ['year'],
      publish: true,
      checks: { adds_up: addsUp('select max_by(total_vaccinations, year) from dm_vaccinations_by_year') },
    },
    dm_vaccination_progress: { key: ['iso3', 'date'], publish: true },
  },

  dashboard,
});
