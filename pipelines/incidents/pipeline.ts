import { definePipeline, type TableCheckDefinition } from 'headrace';
import { dashboard } from './dashboard.js';

const addsUp = (mart: string): TableCheckDefinition => ({
  query: `select counted, expected
    from (select coalesce(sum(incident_count), 0) as counted from ${mart}),
      (select count(*) as expected from silver_incidents)
    where counted <> expected`,
  message: 'its counts do not add up to the incidents in silver',
});

export default definePipeline({
  description: 'Live counts of hospital incidents',

  sources: {
    incidents: {
      columns: {
        id: { type: 'text', required: true },
        title: { type: 'text', aliases: ['titre'] },
        description: 'text',
        service: 'text',
        // Some files give the time too, which is dropped.
        date: { type: 'date', required: true, onUnreadable: 'null' },
      },
      // Each file numbers its incidents from 1 again, so the id alone identifies nothing.
      key: ['id', 'title', 'description', 'service', 'date'],
      header: 'optional',
      sample: { file: 'sample.sql', rows: 400 },
    },
  },

  tables: {
    silver_incidents: { publish: true },
    dm_incidents_by_service: {
      key: ['service'],
      publish: true,
      checks: { adds_up: addsUp('dm_incidents_by_service') },
    },
    dm_incidents_by_year: {
      key: ['year'],
      publish: true,
      checks: { adds_up: addsUp('dm_incidents_by_year') },
    },
    dm_top_years: { key: ['year'], publish: true },
  },

  watch: { source: 'incidents', show: ['dm_incidents_by_service', 'dm_top_years'] },

  dashboard,
});
