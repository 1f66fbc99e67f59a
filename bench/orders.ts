import { join } from 'node:path';
import { formatSeconds, formatTable, print } from '../cli/output/terminal.js';
import { formatCount } from '../engine/platform/support/text.js';
import { BenchHome, type TimedRun } from './support/home.js';
import { writeCsv, writePipeline } from './support/pipelines.js';
import { measurementOf, median, printMeasurement, printRatio } from './support/report.js';

const DAY_ORDERS = 2000;
const DAYS = 5;
const HISTORY_DAYS = 1000;
const ORDERS_PER_CUSTOMER = 10;
const SIZES = [50_000, 5_000_000];

const SOURCES = {
  orders: {
    columns: { id: 'integer', customer_id: 'integer', day: 'date', product: 'integer', amount: 'number' },
    key: ['id'],
  },
  customers: { columns: { id: 'integer', name: 'text', region: 'text' }, key: ['id'] },
};

const QUERIES = {
  enriched: 'select o.id, o.day, o.amount, c.name, c.region from orders o join customers c on c.id = o.customer_id',
  by_customer: `select customer_id, count(*) as orders, max(amount) as largest, count(distinct product) as products
    from orders group by customer_id`,
  by_day: 'select day, region, sum(amount) as total, avg(amount) as average from enriched group by day, region',
  numbered: 'select id, customer_id, row_number() over (partition by customer_id order by day, id) as nth from orders',
};

/** Generated orders, each by any customer. `day` is SQL on their `range`. */
function ordersSql(from: number, count: number, customers: number, day: string): string {
  return `select range as id, hash(range, 1) % ${customers} as customer_id, date '2021-01-01' + (${day})::integer as day,
    hash(range, 2) % 500 as product, hash(range, 3) % 20000 / 100 as amount from range(${from}, ${from + count})`;
}

/** The median time of a day on a history of `size` orders. */
function dayOn(size: number): Promise<number> {
  return BenchHome.during(async (home) => {
    const customers = size / ORDERS_PER_CUSTOMER;
    const file = (name: string, sql: string): Promise<string> => writeCsv(join(home.folder, name), sql);
    await writePipeline(home, 'shop', SOURCES, QUERIES);
    const history = [
      await file(
        'customers.csv',
        `select range as id, 'Customer ' || range as name, 'Region ' || range % 12 as region from range(${customers})`,
      ),
      await file('orders.csv', ordersSql(0, size, customers, `range * ${HISTORY_DAYS} // ${size}`)),
    ];
    return home.holding('work', async () => {
      printMeasurement(
        `The first load of ${formatCount(size)} orders`,
        measurementOf(await home.run('shop', ...history)),
      );
      const days: TimedRun[] = [];
      for (let day = 0; day < DAYS; day++) {
        const sql = ordersSql(size + day * DAY_ORDERS, DAY_ORDERS, customers, `${HISTORY_DAYS + day}`);
        days.push(await home.run('shop', await file(`orders-${day}.csv`, sql)));
      }
      const seconds = median(days.map((day) => day.seconds));
      const typical = days.find((day) => day.seconds === seconds)!;
      printMeasurement(`A day of ${formatCount(DAY_ORDERS)} more, the median of ${DAYS}`, measurementOf(typical));
      print(formatTable(typical.run.steps.map((step) => [step.name, formatSeconds(step.seconds), step.detail ?? ''])));
      print((await home.headrace('verify', 'shop')).stdout.trim().split('\n').at(-1)!);
      return seconds;
    });
  });
}

/** Four ordinary queries, all published, with nothing declared. */
export async function plainOrders(): Promise<void> {
  const [small, large] = [await dayOn(SIZES[0]!), await dayOn(SIZES[1]!)];
  printRatio(`a day on ${formatCount(SIZES[1]!)} orders against one on ${formatCount(SIZES[0]!)}`, large / small);
}
