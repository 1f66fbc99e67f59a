import type { DashboardDefinition } from 'headrace';

export const dashboard: DashboardDefinition = {
  filters: { service: { kind: 'choice', from: 'dm_incidents_by_service', multiple: true } },

  columns: { incident_count: { label: 'Incidents' }, year: { format: 'plain' } },

  panels: {
    headline: {
      kind: 'figure',
      title: 'At a glance',
      query: 'select sum(incident_count) as incident_count, count(*) as services from dm_incidents_by_service',
      width: 'half',
    },
    top_years: {
      kind: 'table',
      title: 'The two years with most incidents',
      query: 'select year, incident_count from dm_top_years order by incident_count desc, year desc',
      width: 'half',
    },
    by_service: {
      kind: 'bar',
      title: 'Incidents by service',
      description: 'Counts, not rates: a busier service, or one that reports more readily, has more.',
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
      query: 'select year, incident_count from dm_incidents_by_year order by year',
      category: 'year',
      value: 'incident_count',
      interval: 'count',
    },
    rows: { kind: 'table', title: 'Incidents', from: 'silver_incidents' },
  },
};
