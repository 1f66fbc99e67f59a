import type { DashboardDefinition, LinePanel } from 'headrace';

const TOTALS = 'total_cases, total_deaths, mortality_rate_pct';

/** The file gives Taiwan a code that is not ISO's, and the map knows names too. */
const REGION = 'case when length(iso3) = 3 then iso3 else country end as iso3';

/** A mean per day, because the monthly total of an unfinished month would look like a sudden fall. */
const perDay = (what: string): LinePanel => ({
  kind: 'line',
  title: `New ${what} by month`,
  description: 'The mean of each month’s days.',
  query: `select month, 1.0 * new_${what} / day_count as ${what}_a_day, new_${what}, day_count from dm_monthly order by month`,
  x: 'month',
  value: `${what}_a_day`,
  count: 'day_count',
  minCount: 28,
});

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
    mortality_rate_pct: { label: 'Deaths per 100 cases', decimals: 2 },
    cases_per_100k: { label: 'Cases', unit: 'per 100,000 people', decimals: 0 },
    iso3: { label: 'Code' },
    day_count: { label: 'Days' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'The world at a glance',
      description: 'Reported cases depend on testing, so deaths per case overstate the risk of an infection.',
      query: `select sum(total_cases) as total_cases, sum(total_deaths) as total_deaths,
          100 * sum(total_deaths) / nullif(sum(total_cases), 0) as mortality_rate_pct, count(*) as countries
        from dm_countries`,
      ignores: ['provinces_of'],
    },
    rate_map: {
      kind: 'choropleth',
      title: 'Cases per person',
      description: 'A country that tests little looks better than it is. It needs the population file.',
      query: `select country, ${REGION}, cases_per_100k, ${TOTALS}
        from dm_countries where cases_per_100k is not null order by cases_per_100k desc, country`,
      map: 'world',
      region: 'iso3',
      value: 'cases_per_100k',
      ignores: ['provinces_of'],
    },
    map: {
      kind: 'choropleth',
      title: 'Cases by country',
      description: 'Totals, which follow population as much as the epidemic.',
      query: `select country, ${REGION}, ${TOTALS}, cases_per_100k from dm_countries order by rank`,
      map: 'world',
      region: 'iso3',
      value: 'total_cases',
      ignores: ['provinces_of'],
    },
    top_countries: {
      kind: 'bar',
      title: 'Top ten countries',
      query: `select country, ${TOTALS}, cases_per_100k from dm_countries order by rank limit 10`,
      category: 'country',
      value: 'total_cases',
      horizontal: true,
      ignores: ['provinces_of'],
    },
    continents: {
      kind: 'bar',
      title: 'Cases by continent',
      query: `select continent, ${TOTALS} from dm_continents order by total_cases desc, continent`,
      category: 'continent',
      value: 'total_cases',
      horizontal: true,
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
    province_rates: {
      kind: 'bar',
      title: 'Provinces by cases per person',
      description: 'The 15 highest rates. It needs the population file.',
      query: `select province, country, cases_per_100k, ${TOTALS}
        from dm_provinces where cases_per_100k is not null order by cases_per_100k desc, province limit 15`,
      category: 'province',
      value: 'cases_per_100k',
      count: 'total_cases',
      minCount: 20,
      horizontal: true,
    },
    monthly_cases: perDay('cases'),
    monthly_deaths: perDay('deaths'),
  },
};
