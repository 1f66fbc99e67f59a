import { definePipeline } from 'headrace';
import { dashboard } from './dashboard.js';

const key = ['date', 'state', 'county'];

export default definePipeline({
  description: 'Pandemic risk by US county, and where transmission will stand in two weeks',

  sources: {
    cases: {
      description: 'Cumulative counts by county and day, as The New York Times published them',
      columns: {
        date: { type: 'date', required: true },
        county: { type: 'text', required: true },
        state: { type: 'text', required: true },
        fips: { type: 'text', padTo: 5 },
        cases: { type: 'integer', required: true },
        deaths: 'integer',
        // Messages repeat the date's month and day under these names.
        mois: 'integer',
        jour: 'integer',
      },
      key,
      dateOrder: 'month-first',
      // Not every file has fips, and silver fills it in.
      onMissingColumn: 'warn',
      sample: { file: 'sample_cases.sql', rows: 12_000 },
    },
    population: {
      description: "The Census Bureau's county estimates. Optional, but the outlook needs it",
      columns: {
        state: { type: 'integer', required: true },
        county: { type: 'integer', required: true },
        stname: { type: 'text', required: true },
        ctyname: { type: 'text', required: true },
        popestimate2019: 'integer',
        popestimate2020: 'integer',
      },
      key: ['state', 'county'],
      // The Census Bureau publishes it so, and a release has only the estimates up to its year.
      read: { encoding: 'windows-1252' },
      onMissingColumn: 'warn',
      checks: {
        has_people: {
          expect: 'coalesce(popestimate2020, popestimate2019, 0) > 0',
          message: 'has no estimate for 2019 or 2020',
        },
      },
      sample: { file: 'sample_population.sql', rows: 40 },
    },
  },

  models: {
    risk: {
      description: "A county's risk category. Its score means nothing, since the category follows from risk_score",
      from: 'reported_cases',
      label: 'risk_category',
      features: { month: 'number', day: 'number', risk_score: 'number' },
      trees: 20,
      depth: 10,
    },
    outlook: {
      description: "A county's transmission level 14 days ahead",
      from: 'county_trends',
      label: 'level_14d',
      features: {
        cases_per_100k_7d: 'number',
        cases_per_100k_week_before: 'number',
        // Computed here, so that the what-if form cannot be given a growth that contradicts the two rates.
        growth: { kind: 'number', sql: '(cases_per_100k_7d + 10) / (cases_per_100k_week_before + 10)' },
        state_cases_per_100k_7d: 'number',
        state_growth: 'number',
        population: 'number',
      },
      trees: 10,
      depth: 7,
      split: { by: 'time', column: 'date', gapDays: 14 },
      baseline: { name: 'same level as today', sql: 'level' },
      segments: { level_today: 'level' },
    },
  },

  tables: {
    // The stream's path. These two read no lookup table, so a new county never makes a micro-batch rebuild them.
    reported_cases: {},
    risk_predictions: {
      key,
      publish: true,
      checks: {
        covers_every_row: {
          query: `select counted, expected
            from (select count(*) as counted from risk_predictions), (select count(*) as expected from reported_cases)
            where counted <> expected`,
          message: 'it must have one row for each county and day reported',
        },
      },
    },

    silver_population: {},
    combined_areas: {
      description: 'One row per Census county that is reported only as part of a larger area.',
      file: 'combined_areas.csv',
    },
    fips_totals: { key: ['state', 'county', 'fips'] },
    counties: { key: ['state', 'county'], publish: true },
    area_counties: { key: ['state', 'county', 'fips'], publish: true },
    silver_cases: { key },

    county_trends: {
      key,
      incremental: { by: ['date', 'state'], window: { column: 'date', daysBefore: 20, daysAfter: 14 } },
    },
    risk_outlook: {
      key,
      publish: true,
      checks: {
        has_population: {
          query: 'select count(*) as counties from counties having count(*) > 0 and count(population) = 0',
          message:
            'the outlook is skipped until a Census file (co-est2019-alldata.csv) gives the counties a population',
          otherwise: 'warn',
        },
      },
    },

    category_totals: { key: ['state', 'date', 'risk_category'], publish: true },
    dm_risk_by_state: {
      key: ['state', 'date'],
      publish: true,
      checks: { adds_up: { query: 'states_add_up.sql', message: 'its totals do not add up to those in silver' } },
    },
  },

  stream: {
    topic: 'risk_data',
    source: 'cases',
    table: 'risk_predictions',
    outputTopic: 'risk_predictions',
    partitions: 3,
  },

  alerts: {
    very_high_risk: {
      query: 'very_high_risk.sql',
      key: ['state', 'county'],
      message: '{county}, {state} entered the very high risk category on {date}, with {cases} cases',
    },
  },

  dashboard,
});
