import type { DashboardDefinition } from 'headrace';

const TOTALS = 'total_cases, total_deaths, mortality_rate_pct';

export const dashboard: DashboardDefinition = {
  filters: {
    provinces_of: {
      kind: 'choice',
      label: 'Provinces of',
      from: 'dm_provinces',
      column: 'country',
      default: ['Canada'],
    },
  },

  columns: {
    total_cases: { label: 'Cases' },
    total_deaths: { label: 'Deaths' },
    mortality_rate_pct: { label: 'Mortality', unit: '%', decimals: 2 },
    cases_per_100k: { label: 'Cases', unit: 'per 100,000 people', decimals: 0 },
    iso3: { label: 'Code' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'The world at a glance',
      query: `select sum(total_cases) as total_cases, sum(total_deaths) as total_deaths,
          100 * sum(total_deaths) / nullif(sum(total_cases), 0) as mortality_rate_pct, count(*) as countries
        from dm_countries`,
      ignores: ['provinces_of'],
    },
    map: {
      kind: 'choropleth',
      title: 'Cases by country',
      width: 'two-thirds',
      query: `select country, iso3, ${TOTALS}, cases_per_100k from dm_countries order by rank`,
      map: 'world',
      region: 'iso3',
      value: 'total_cases',
      ignores: ['provinces_of'],
    },
    top_countries: {
      kind: 'bar',
      title: 'Top ten countries',
      width: 'third',
      query: `select country, ${TOTALS}, cases_per_100k from dm_countries order by rank limit 10`,
      category: 'country',
      value: 'total_cases',
      horizontal: true,
      ignores: ['provinces_of'],
    },
    provinces: {
      kind: 'bar',
      title: 'Provinces of the chosen country',
      description: 'The 15 with most cases.',
      query: `select province, country, ${TOTALS} from dm_provinces order by total_cases desc, province limit 15`,
      category: 'province',
      value: 'total_cases',
      horizontal: true,
    },
    continents: {
      kind: 'bar',
      title: 'Cases by continent',
      query: `select continent, ${TOTALS} from dm_continents order by total_cases desc, continent`,
      category: 'continent',
      value: 'total_cases',
      horizontal: true,
    },
    monthly_cases: {
      kind: 'line',
      title: 'New cases by month',
      description: 'The last month counts only its days so far.',
      query: 'select month, new_cases from dm_monthly order by month',
      x: 'month',
      value: 'new_cases',
    },
    monthly_deaths: {
      kind: 'line',
      title: 'New deaths by month',
      description: 'The last month counts only its days so far.',
      query: 'select month, new_deaths from dm_monthly order by month',
      x: 'month',
      value: 'new_deaths',
    },
  },
};
