import type { DashboardDefinition } from 'headrace';

const CATEGORIES = { 0: 'Very low', 1: 'Low', 2: 'Medium', 3: 'High', 4: 'Very high' };
const LEVELS = { 0: 'Low', 1: 'Moderate', 2: 'Substantial', 3: 'High' };

/** Counts are cumulative, so a panel shows one day: the last of the chosen state and dates, whatever the category. */
const ON_LAST_DAY = 'date = (select max(date) from dm_risk_by_state)';

export const dashboard: DashboardDefinition = {
  filters: {
    state: { kind: 'choice', from: 'counties' },
    category: { kind: 'choice', from: 'risk_predictions', column: 'risk_category', multiple: true },
    date: { kind: 'dates', from: 'dm_risk_by_state' },
  },

  views: { state_rates: 'state_rates.sql' },

  columns: {
    risk_category: { names: CATEGORIES },
    predicted_risk_category: { label: 'Predicted category', names: CATEGORIES },
    avg_risk_category: { label: 'Mean risk category', unit: '0 to 4', decimals: 2 },
    level: { label: 'Level on the day', names: LEVELS },
    predicted_level_14d: { label: 'Forecast in 14 days', names: LEVELS },
    cases_per_100k_7d: { label: 'New cases', unit: 'per 100,000 in 7 days', decimals: 0 },
    county_count: { label: 'Counties' },
    population: { label: 'People' },
    level_14d: { label: 'Level in 14 days', names: LEVELS },
    cases_per_100k_week_before: { label: 'New cases a week earlier', unit: 'per 100,000' },
    state_cases_per_100k_7d: { label: 'New cases in the state', unit: 'per 100,000' },
    state_growth: { label: 'Growth in the state', unit: '1 is steady' },
    fips: { label: 'FIPS' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      description: 'Risk counts all cases so far, so it mostly follows population. Transmission is the week’s rate.',
      query: `select max(date) as last_day, coalesce(sum(total_cases), 0) as cases, coalesce(sum(total_deaths), 0) as deaths,
          coalesce(sum(county_count), 0) as county_count,
          coalesce(sum(county_count) filter (where risk_category >= 3), 0) as at_high_risk_or_above
        from category_totals where ${ON_LAST_DAY}`,
    },
    rate_map: {
      kind: 'choropleth',
      title: 'Transmission by state and county',
      description:
        'In the week up to the last day. Colours only rank places: any rate from 100 is high. Choose a state to see its ' +
        'counties. It needs the population file.',
      query: `select state, 100000.0 * new_cases / population as cases_per_100k_7d, new_cases, population
        from state_rates where ${ON_LAST_DAY} order by 2 desc, 1`,
      map: 'us-states',
      region: 'state',
      value: 'cases_per_100k_7d',
      sets: 'state',
      drillDown: {
        query: `select county, fips, cases_per_100k_7d, population
          from risk_outlook join area_counties using (state, county)
          where ${ON_LAST_DAY} order by cases_per_100k_7d desc nulls last, county, fips`,
        map: 'us-counties',
        region: 'fips',
        value: 'cases_per_100k_7d',
        count: 'population',
        minCount: 5000,
      },
    },
    rate_over_time: {
      kind: 'line',
      title: 'Transmission over time',
      description: 'Reported cases, which also follow testing and holidays.',
      query: `select date, 100000.0 * sum(new_cases) / sum(population) as cases_per_100k_7d
        from state_rates group by 1 order by 1`,
      x: 'date',
      value: 'cases_per_100k_7d',
      reference: { value: 100, label: 'where the high level starts' },
    },
    outlook: {
      kind: 'heat-map',
      title: 'Two-week outlook',
      description: 'Counties of known population. One that did not report for a week counts as low.',
      query: `select level, predicted_level_14d, count(*) as county_count
        from risk_outlook join area_counties using (state, county)
        where ${ON_LAST_DAY} and level is not null group by 1, 2 order by 1, 2`,
      x: 'predicted_level_14d',
      y: 'level',
      value: 'county_count',
    },
    outlook_record: {
      kind: 'confusion-matrix',
      title: 'How the outlook did',
      description: 'County-days after its training period. The Models tab compares it with “same level as today”.',
      model: 'outlook',
    },
    map: {
      kind: 'choropleth',
      title: 'Risk by state and county',
      description: 'On the last day. The category counts all cases so far, so it mostly follows a county’s population.',
      width: 'two-thirds',
      query: `select state, sum(risk_category * county_count) / nullif(sum(county_count), 0) as avg_risk_category,
          sum(total_cases) as total_cases, sum(total_deaths) as total_deaths, sum(county_count) as county_count
        from category_totals where ${ON_LAST_DAY} group by state order by 2 desc nulls last, state`,
      map: 'us-states',
      region: 'state',
      value: 'avg_risk_category',
      sets: 'state',
      drillDown: {
        query: `select county, fips, risk_category
          from risk_predictions join area_counties using (state, county)
          where ${ON_LAST_DAY} order by risk_category desc, county, fips`,
        map: 'us-counties',
        region: 'fips',
        value: 'risk_category',
      },
    },
    categories: {
      kind: 'bar',
      title: 'Counties by risk category',
      description: 'On the last day. The score is cases + 10 × deaths. New York City counts as its five counties.',
      width: 'third',
      query: `select risk_category, sum(county_count) as county_count
        from category_totals where ${ON_LAST_DAY} and county_count > 0 group by 1 order by 1`,
      category: 'risk_category',
      value: 'county_count',
    },
    over_time: {
      kind: 'line',
      title: 'Risk over time',
      description: 'Counties in each category. Counts are cumulative, so a county hardly ever moves down.',
      query: `select date, risk_category, sum(county_count) as county_count
        from category_totals where county_count > 0 group by 1, 2 order by 2, 1`,
      x: 'date',
      value: 'county_count',
      series: 'risk_category',
    },
    actual_against_predicted: {
      kind: 'confusion-matrix',
      title: 'Actual against predicted category',
      description: 'Held-out rows. They agree only because the category is computed from one of the features.',
      model: 'risk',
    },
    high_risk_counties: {
      kind: 'table',
      title: 'High-risk counties',
      description: 'High or very high on the last day, by category and then by the week’s rate.',
      query: `select county, state, risk_category, cases_per_100k_7d, predicted_level_14d
        from risk_predictions left join risk_outlook using (date, state, county)
        where ${ON_LAST_DAY} and risk_category >= 3 and county <> 'Unknown'
        order by risk_category desc, cases_per_100k_7d desc nulls last, state, county`,
    },
    what_if: {
      kind: 'what-if',
      title: 'What if',
      description:
        'A county’s transmission level in 14 days. The state’s growth is its rate plus 10, over that of a week earlier plus 10.',
      model: 'outlook',
      inputs: {
        cases_per_100k_7d: { default: 80 },
        cases_per_100k_week_before: { default: 60 },
        population: { default: 150_000 },
        state_cases_per_100k_7d: { default: 90 },
        state_growth: { default: 1.2 },
      },
    },
    rows: { kind: 'table', title: 'Predictions', from: 'risk_predictions' },
  },
};
