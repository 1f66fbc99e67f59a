import type { DashboardDefinition } from 'headrace';

const REGIONS = {
  AFRO: 'Africa',
  AMRO: 'Americas',
  EMRO: 'Eastern Mediterranean',
  EURO: 'Europe',
  SEARO: 'South-East Asia',
  WPRO: 'Western Pacific',
  OTHER: 'Other',
};

export const dashboard: DashboardDefinition = {
  filters: { country: { kind: 'choice', from: 'dimension_country', multiple: true } },

  views: {
    // Totals are cumulative, so only each country's latest report counts. If it gives no rate, an earlier one's population serves.
    latest: `select distinct on (country_id) country, geo_id, reports.iso3, date_updated, total_vaccinations,
        persons_vaccinated_1plus_dose, known.estimated_population,
        coalesce(vaccination_ratio, 1.0 * total_vaccinations / known.estimated_population) as vaccination_ratio
      from fact_covid_vaccinations reports
      join dimension_country using (country_id)
      left join (select distinct on (country_id) country_id, estimated_population
        from fact_covid_vaccinations join dimension_country using (country_id)
        where estimated_population > 0 order by country_id, date_updated desc) known using (country_id)
      order by country_id, date_updated desc`,
  },

  columns: {
    total_vaccinations: { label: 'Doses given' },
    vaccination_ratio: { label: 'Doses per person', decimals: 2 },
    who_region: { label: 'WHO region', names: REGIONS },
    world_ratio: { label: 'World', decimals: 2 },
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
        from latest`,
    },
    progress: {
      kind: 'line',
      title: 'Progress by country',
      description: 'Of the chosen countries, the eight with most doses. Lines run straight between reports.',
      query: `select country, date, 1.0 * total_vaccinations / estimated_population as vaccination_ratio, total_vaccinations
        from dm_vaccination_progress
        join (select iso3, estimated_population, total_vaccinations as most from latest where estimated_population > 0
          order by most desc, 1 limit 8) leading_countries using (iso3)
        order by most desc, country, date`,
      x: 'date',
      value: 'vaccination_ratio',
      series: 'country',
    },
    coverage: {
      kind: 'choropleth',
      title: 'Coverage',
      description: 'At each country’s latest report, whose dates differ. Choose a country to see its progress.',
      query: `select country, iso3, vaccination_ratio, total_vaccinations, date_updated
        from latest order by vaccination_ratio desc nulls last, country`,
      map: 'world',
      region: 'iso3',
      value: 'vaccination_ratio',
      sets: 'country',
      ignores: ['country'],
    },
    region_rates: {
      kind: 'bar',
      title: 'Doses per person by WHO region',
      query: `select who_region, 1.0 * sum(total_vaccinations) / sum(estimated_population) as vaccination_ratio,
          count(*) as country_count,
          1.0 * sum(sum(total_vaccinations)) over () / sum(sum(estimated_population)) over () as world_ratio
        from latest join dimension_geo using (geo_id) where estimated_population > 0 group by 1 order by 2 desc, 1`,
      category: 'who_region',
      value: 'vaccination_ratio',
      count: 'country_count',
      minCount: 3,
      reference: { value: 'world_ratio', label: 'the world' },
      horizontal: true,
      ignores: ['country'],
    },
    regions: {
      kind: 'bar',
      title: 'Doses by WHO region',
      description: 'Totals, which mostly follow population.',
      query: `select who_region, total_vaccinations, country_count
        from dm_vaccinations_by_region order by total_vaccinations desc, who_region`,
      category: 'who_region',
      value: 'total_vaccinations',
      horizontal: true,
    },
    years: {
      kind: 'line',
      title: 'Doses by the end of each year',
      description: 'From each country’s last report up to then, which may be months older.',
      width: 'full',
      query: 'select year, total_vaccinations, country_count from dm_vaccinations_by_year order by year',
      x: 'year',
      value: 'total_vaccinations',
    },
  },
};
