import { expect, test } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';

import { MemoryLake } from './memory-lake.js';
import { chosenSeed, generateQuery, isRunnable, seeded, TABLES, World, worldSql } from './queries.js';

const SEED = chosenSeed(1);
const QUERIES = Number(process.env.QUERY_COUNT ?? 45);

test('any query, refreshed after any changes, equals a fresh run of it', { timeout: QUERIES * 5000 }, async () => {
  const strategies = [];
  const failures = [];
  for (let seed = SEED; seed < SEED + QUERIES; seed++) {
    const random = seeded(seed);
    const world = new World(random);
    const { sql, mustBeIncremental } = generateQuery(random, 1 + (seed % 3));
    await withMemorySession(async (session) => {
      await session.run('set threads = 1');
      const lake = new MemoryLake(session);
      for (const [name, { key }] of Object.entries(TABLES)) await lake.addInput(name, key, worldSql(world, name));
      if (!(await isRunnable(session, sql))) return;
      const table = await lake.table(sql);
      await table.refresh();
      for (let batch = 0; batch < 3; batch++) {
        // A table may lag its inputs by several versions.
        for (let count = 0; count <= batch % 2; count++)
          for (const name of world.change()) await lake.set(name, worldSql(world, name));
        const strategy = await table.refresh();
        expect(await table.differences(), strategy).toEqual([]);
        if (strategy === 'up to date') continue;
        if (mustBeIncremental) expect(strategy).toMatch(/^incremental/);
        strategies.push(strategy);
      }
      for (const key of table.analysis.root?.keys ?? []) {
        const repeated = `select 1 from ${table.name} group by (${key.map((at) => `"${table.columns[at].name}"`)}) having count(*) > 1`;
        expect(await session.all(repeated), `it is not unique on ${key}`).toEqual([]);
      }
    }).catch((error) => failures.push(`QUERY_SEED=${seed} QUERY_COUNT=1\n${sql}\n${error.message.slice(0, 500)}`));
  }
  expect(failures.length, failures.join('\n\n')).toBe(0);
  const share = (pattern) => strategies.filter((strategy) => pattern.test(strategy)).length / strategies.length;
  if (QUERIES < 40) return;
  expect(share(/^incremental/)).toBeGreaterThan(0.6);
  expect(share(/^incremental aggregate/)).toBeGreaterThan(0);
  expect(share(/^full refresh/)).toBeGreaterThan(0);
});
