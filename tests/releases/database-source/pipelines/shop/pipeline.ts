import { definePipeline, secret } from 'headrace';

export default definePipeline({
  sources: {
    orders: {
      columns: { id: 'integer', status: 'text', updated_at: 'timestamp' },
      key: ['id'],
      database: { url: secret('SHOP_URL'), table: 'orders', cursor: 'updated_at' },
    },
  },
  tables: { silver_orders: { publish: true } },
});
