/** A small pipeline with a table of each kind, for tests of the engine. */
export function shop() {
  return {
    definition: {
      sources: {
        orders: {
          columns: {
            id: { type: 'integer', required: true },
            region: 'text',
            town: 'text',
            amount: { type: 'integer', required: true },
          },
          key: ['id', 'region'],
        },
      },
      tables: {
        silver_orders: { publish: true },
        running: { key: ['town', 'id', 'region'], publish: true },
        doubled: { key: ['id', 'region'] },
        totals: { key: ['town'], publish: true },
        best: { key: ['town'], publish: true },
      },
    },
    files: {
      'silver_orders.sql': 'select id, region, town, amount, situation_date from orders',
      'running.sql':
        'select town, id, region, sum(amount) over (partition by town order by id, region) as so_far from silver_orders',
      'doubled.sql': 'select id, region, town, amount * 2 as twice from silver_orders where amount > 0;',
      'totals.sql':
        "select coalesce(town, '?') as town, count(*) as orders, sum(twice) as twice from doubled group by all",
      'best.sql': 'select town, twice from totals order by twice desc, town limit 1 -- the best',
    },
  };
}

let fileCount = 0;

/** Writes rows of `id,region,town,amount` to a new file. */
export function ordersFile(project, ...rows) {
  return project.write(`orders-${++fileCount}.csv`, `id,region,town,amount\n${rows.join('\n')}\n`);
}

/** Writes the shop under `name`, after `edit` has had its definition and files. */
export function writeShop(project, name, edit?) {
  const { definition, files } = shop();
  edit?.(definition, files);
  return project.writePipeline(name, definition, files);
}
