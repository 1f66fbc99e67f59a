import { definePipeline } from 'headrace';

export default definePipeline({
  sources: {
    trips: {
      columns: { id: 'integer', country: 'text', fare: 'decimal', leaves: 'timestamp', born: 'date' },
      key: ['id'],
      maxRejectedShare: 0.5,
    },
  },
  tables: { silver_trips: { publish: true } },
});
