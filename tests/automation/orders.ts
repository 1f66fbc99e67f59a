/** Writes a pipeline of orders and their totals by town. `extras` joins its definition, and `source` its source. */
export function writeOrders(project, name, { tables = {}, files = {}, ...extras } = {}, source = {}) {
  const columns = {
    id: { type: 'integer', required: true },
    town: 'text',
    amount: { type: 'integer', required: true },
  };
  const addsUp = 'from (select sum(order_count) as n from towns) where n <> (select count(*) from orders)';
  const definition = {
    sources: { sales: { columns, key: ['id'], ...source } },
    tables: {
      orders: { publish: true },
      towns: { key: ['town'], publish: true, checks: { adds_up: { query: addsUp } } },
      ...tables,
    },
    ...extras,
  };
  return project.writePipeline(name, definition, {
    'orders.sql': 'select id, town, amount, situation_date from sales',
    'towns.sql': 'select town, count(*) as order_count, sum(amount) as total from orders group by all',
    ...files,
  });
}
