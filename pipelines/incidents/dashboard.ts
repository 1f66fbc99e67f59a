import type { DashboardDefinition } from 'headrace';

export const dashboard: DashboardDefinition = {
  filters: { service: { kind: 'choice', from: 'silver_incidents', multiple: true } },

  // dm_incidents_by_year has no service to filter by.
  views: {
    years:
      'select extract(year from date)::integer as year, count(*) as incident_count from silver_incidents group by 1',
  },

  columns: { incident_count: { label: 'Incidents' }, year: { format: 'plain' } },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      query: 'select count(*) as incident_count, count(distinct service) as services from silver_incidents',
      width: 'half',
    },
    top_years: {
      kind: 'table',
      title: 'The two years with most incidents',
      query: 'select year, incident_count from years order by incident_count desc, year desc limit 2',
      width: 'half',
    },
    by_service: {
      kind: 'bar',
      title: 'Incidents by service',
      description: 'The 25 with most. Counts, not rates: a busier service, or one that reports more readily, has more.',
      query:
        'select service, incident_count from dm_incidents_by_service order by incident_count desc, service limit 25',
      category: 'service',
      value: 'incident_count',
      interval: 'count',
      horizontal: true,
    },
    by_year: {
      kind: 'bar',
      title: 'Incidents by year',
      description: 'The first and the last year may be incomplete.',
      query: 'select year, incident_count from years order by year',
      category: 'year',
      value: 'incident_count',
      interval: 'count',
    },
    rows: { kind: 'table', title: 'Incidents', from: 'silver_incidents' },
  },
};
