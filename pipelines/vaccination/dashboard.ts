import type { DashboardDefinition } from 'headrace';

/** Totals are cumulative, so only each country's latest report counts. */
const LATEST = `(select distinct on (iso3) * from fact_covid_vaccinations order by iso3, date_updated desc) latest`;

export const dashboard: DashboardDefinition = {
  filters: { country: { kind: 'choice', from: 'dimension_country', multiple: true } },

  columns: {
    total_vaccinations: { label: 'Doses given' },
    vaccination_ratio: { label: 'Doses per person', decimals: 2 },
    who_region: { label: 'WHO region' },
    country_count: { label: 'Countries' },
    date_updated: { label: 'Latest report' },
    iso3: { label: 'Code' },
    year: { format: 'plain' },
  },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      query: `select sum(total_vaccinations) as total_vaccinations,
          sum(persons_vaccinated_1plus_dose) as people_with_a_dose, count(*) as country_count,
          max(date_updated) as date_updated
        from ${LATEST} join dimension_country using (country_id)`,
    },
    progress: {
      kind: 'line',
      title: 'Progress by country',
      description: 'The eight with most doses, of the chosen countries. Lines run straight between reports.',
      query: `select country, date, total_vaccinations
        from dm_vaccination_progress
        join (select latest.iso3, total_vaccinations as most from ${LATEST} join dimension_country using (country_id)
          order by most desc, 1 limit 8) leading_countries using (iso3)
        order by most desc, country, date`,
      x: 'date',
      value: 'total_vaccinations',
      series: 'country',
    },
    coverage: {
      kind: 'choropleth',
      title: 'Coverage',
      description: 'At each country’s latest report. Choose a country to see its progress.',
      query: `select country, latest.iso3, vaccination_ratio, total_vaccinations, date_updated
        from ${LATEST} join dimension_country using (country_id) order by vaccination_ratio desc nulls last, country`,
      map: 'world',
      region: 'iso3',
      value: 'vaccination_ratio',
      sets: 'country',
      ignores: ['country'],
    },
    regions: {
      kind: 'bar',
      title: 'Doses by WHO region',
      query: `select who_region, total_vaccinations, country_count
        from dm_vaccinations_by_region order by total_vaccinations desc, who_region`,
      category: 'who_region',
      value: 'total_vaccinations',
      horizontal: true,
    },
    years: {
      kind: 'line',
      title: 'Doses by the end of each year',
      query: 'select year, total_vaccinations from dm_vaccinations_by_year order by year',
      x: 'year',
      value: 'total_vaccinations',
    },
  },
};
