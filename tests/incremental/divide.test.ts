import { expect, test } from 'vitest';
import { keyShare } from '../../engine/lake/shares.js';
import { divideQuery, keyValues } from '../../engine/sql/divide.js';
import { shaped } from '../../engine/sql/by-key.js';
import { inMemory, storedColumns } from './memory-lake.js';
import { chosenSeed, generateQuery, isRunnable, seeded, TABLES, World, worldSql } from './queries.js';

const SEED = chosenSeed(1);
const QUERIES = Number(process.env.QUERY_COUNT ?? 45);
const LARGE_ORDERS = { orders: 1e6, customers: 100, visits: 100 };

const inWorld = (random, work) =>
  inMemory(async (lake, session) => {
    await session.run('set threads = 1');
    const world = new World(random);
    for (const [name, { key }] of Object.entries(TABLES)) await lake.addInput(name, key, worldSql(world, name));
    return work(lake, session);
  });

/** Builds `table` in three parts if its query can be divided, checks the rows, and tells how it was divided. */
async function divided(session, table, sizes) {
  const query = table.analysis.root && divideQuery(table.analysis.root, sizes);
  if (!query) return 'not';
  await session.run(`delete from ${table.name}`);
  for (const index of [0, 1, 2]) {
    const shareOf = (cut) =>
      keyShare(cut.table.name, cut.key.length > 0 ? keyValues(cut) : ['rowid'], { index, count: 3 });
    await session.run(
      `insert into ${table.name} select ${storedColumns(table.columns)} from ${shaped(table, query.sql(shareOf))}`,
    );
  }
  expect(await table.differences()).toEqual([]);
  return query.cuts
    .map(({ table, key }) => `${table.name} by ${key.map(({ name }) => name).join(', ') || 'rows'}`)
    .join('; ');
}

test.for([
  ['select id, unnest([units, 1]) as n from orders where amount > 0', 'orders by rows'],
  ['select o.id, c.region from customers c join orders o on c.id = o.customer', 'orders by rows'],
  ['select id from orders where customer not in (select id from customers)', 'orders by rows'],
  ['select id from orders union all select id from customers', 'orders by rows; customers by rows'],
  ['select customer, status, median(units) as m from orders group by all', 'orders by customer, status'],
  ['select id, customer, sum(units) over (partition by customer order by id) as n from orders', 'orders by customer'],
  [
    'select c.id, o.units from customers c left join orders o on c.id = o.customer',
    'customers by id; orders by customer',
  ],
  [
    'select a.customer, a.id, b.id as other from orders a join orders b using (customer)',
    'orders by customer; orders by customer',
  ],
  ['select customer from orders except select id from customers', 'orders by customer; customers by id'],
  ['select count(*) as n from orders', 'not'],
  ['select customer, count(*) as n from orders group by rollup (customer)', 'not'],
  ['select id, rank() over (order by units) as place from orders', 'not'],
  ['select id from orders order by id limit 5', 'not'],
  ['select customer, first(units) as n from orders group by all', 'not'],
  ['select amount, count(*) as n from orders group by all', 'not'],
  ['select o.id, c.id as other from orders o full join customers c on c.id = o.customer', 'not'],
  ['select id from orders where units > (select avg(units) from orders)', 'not'],
  ['select id, amount / (select sum(weight::double) from visits) as share from orders', 'not'],
])('%s is divided: %s', ([sql, expected]) =>
  inWorld(seeded(SEED), async (lake, session) =>
    expect(await divided(session, await lake.table(sql), LARGE_ORDERS)).toBe(expected),
  ),
);

test('the parts of any query that is divided add up to its result', { timeout: QUERIES * 5000 }, async () => {
  const ways = [];
  for (let seed = SEED; seed < SEED + QUERIES; seed++) {
    const random = seeded(seed);
    await inWorld(random, async (lake, session) => {
      const { sql } = generateQuery(random, 1 + (seed % 3));
      if (!(await isRunnable(session, sql))) return;
      const table = await lake.table(sql);
      // With no rows to repeat, nothing is refused for its cost.
      for (const sizes of [{}, ...Object.keys(TABLES).map((name) => ({ [name]: 1 }))])
        ways.push(
          await divided(session, table, sizes).catch((error) =>
            expect.fail(`QUERY_SEED=${seed} QUERY_COUNT=1\n${sql}\n${error.message}`),
          ),
        );
    });
  }
  for (const way of [/by rows/, /by (?!rows)/, /^not$/]) expect(ways).toContainEqual(expect.stringMatching(way));
});
