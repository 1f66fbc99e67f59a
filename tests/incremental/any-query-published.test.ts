import { describe, expect, test } from 'vitest';
import { inlineRowsSql } from '../../engine/definition/inline-rows.js';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { toJsonValue } from '../../engine/platform/duckdb/values.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { usePrices } from '../sources/prices.js';
import { ALL_CORES, stepNamed } from '../support/project.js';
import { storedColumns } from './memory-lake.js';
import { chosenSeed, generateQuery, isRunnable, seeded, TABLES, TYPES, World, worldSql } from './queries.js';

const SEED = chosenSeed(500);
const QUERIES = Number(process.env.LAKE_QUERY_COUNT ?? 8);

/** Rows that take a table past the size from which it is refreshed incrementally, and that every query filters out. */
const BALLAST = { orders: 'customer', customers: 'tier', visits: 'customer' };
const withoutBallast = (name) => `(from ${name} where ${BALLAST[name]} is distinct from 999)`;

function csvOf(world, name, ballastRows) {
  const columns = Object.keys(TABLES[name].columns);
  const ballast = Array.from({ length: ballastRows }, (_, at) =>
    columns.map((column) => ({ id: 1000 + at, [BALLAST[name]]: 999 })[column]),
  );
  return [columns, ...world.rows[name].map(Object.values), ...ballast].map((row) => `${row}\n`).join('');
}

const SOURCES = Object.entries(TABLES).map(([name, { key, columns }]) => [
  name,
  {
    mode: 'snapshot',
    ...(key.length > 0 && { key }),
    columns: Object.fromEntries(Object.entries(columns).map(([column, type]) => [column, TYPES[type].declared])),
  },
]);

const withWorld = (world, work) =>
  withMemorySession(async (session) => {
    for (const name of Object.keys(TABLES)) await session.run(`create table ${name} as ${worldSql(world, name)}`);
    await work(session);
  });

const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

describe.each([
  ['with no regard to cost', '0', 0],
  ['with the cost rules scaled to a few rows', '20', 0],
  ['with the default cost rules', '', 50_000],
])('%s', (_, smallRows, ballastRows) => {
  const shared = usePrices({ ...ALL_CORES, HEADRACE_FULL_REFRESH_ROWS: smallRows });

  test(
    'the lake and Postgres equal a fresh run of any query after each batch',
    { timeout: QUERIES * 60_000 },
    async () => {
      const { project, stack } = shared;
      const random = seeded(SEED + Number(smallRows || 1));
      const world = new World(random);
      const queries = [];
      await withWorld(world, async (session) => {
        while (queries.length < QUERIES) {
          const query = generateQuery(random, 1 + (queries.length % 3), ballastRows > 0 ? withoutBallast : undefined);
          if (await isRunnable(session, query.sql)) queries.push(query);
        }
      });
      const folder = project.writePipeline(
        'generated',
        {
          sources: Object.fromEntries(SOURCES),
          tables: Object.fromEntries(queries.map((_, at) => [`t${at}`, { publish: true }])),
        },
        Object.fromEntries(queries.map(({ sql }, at) => [`t${at}.sql`, sql])),
      );
      const plan = await compilePipeline(folder);

      const strategies = [];
      for (let day = 1; day <= 4; day++) {
        const changed = day === 1 ? Object.keys(TABLES) : world.change();
        const files = changed.map((name) => project.write(`day${day}/${name}.csv`, csvOf(world, name, ballastRows)));
        const run = await stack.run(folder, files, { date: `2024-01-0${day}` });
        expect(run.error, `QUERY_SEED=${SEED}`).toBeUndefined();
        await withWorld(world, async (session) => {
          for (const [at, { sql, mustBeIncremental }] of queries.entries()) {
            const { name, columns } = plan.tables.find((table) => table.name === `t${at}`);
            const rowsOf = async (query) =>
              sorted((await session.connection.runAndReadAll(query)).convertRows(toJsonValue));
            const fresh = await rowsOf(`select ${storedColumns(columns)} from (${sql})`);
            const texts = await stack.store.database.query(
              `select ${columns.map((each) => `${each.name}::text`)} from generated.${name}`,
            );
            const strategy = stepNamed(run, `build ${name}`).detail;
            const context = `QUERY_SEED=${SEED}, ${strategy}\n${sql}`;
            expect(sorted(await stack.lake(`from generated.${name}`)), context).toEqual(fresh);
            expect(await rowsOf(inlineRowsSql({ columns, json: JSON.stringify(texts) })), context).toEqual(fresh);
            if (day === 1 || strategy === 'up to date') continue;
            if (mustBeIncremental && smallRows === '0') expect(strategy, context).toMatch(/\(incremental/);
            strategies.push(strategy);
          }
        });
      }
      expect(strategies.filter((strategy) => /\(incremental/.test(strategy)).length).toBeGreaterThan(
        strategies.length / 4,
      );
    },
  );
});
