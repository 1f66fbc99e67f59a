import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project } from '../support/project.js';
import { writeShop } from '../support/shop.js';

const project = new Project();
const cache = join(project.home, 'compiled-shop.json');
beforeAll(() => void vi.stubEnv('HEADRACE_HOME', project.home));
afterAll(() => project.remove());
const compile = (edit?) => compilePipeline(writeShop(project, 'shop', edit));
const typesOf = (plan, name) => plan.tables.find((table) => table.name === name).columns.map(({ type }) => type);

test('a plan is the same from nothing, from the cache and from a damaged cache, which is written only in a home', async () => {
  const fresh = await compile();
  expect(existsSync(project.home)).toBe(false);
  mkdirSync(project.home);
  expect(await compile()).toEqual(fresh);
  const { ino } = statSync(cache);
  expect(await compile()).toEqual(fresh);
  expect(statSync(cache).ino).toBe(ino);
  writeFileSync(cache, readFileSync(cache).subarray(0, 1000));
  expect(await compile()).toEqual(fresh);
});

test('a query that is unchanged is bound again when a table that it reads, at any distance, has changed', async () => {
  await compile();
  const retyped = await compile(({ sources }) => (sources.orders.columns.amount = 'number'));
  expect(typesOf(retyped, 'best')).toEqual(['VARCHAR', 'DOUBLE']);
  await expect(
    compile((_, files) => (files['doubled.sql'] = 'select id, region, town from silver_orders')),
  ).rejects.toThrow(/totals\.sql.*twice/);
  expect(typesOf(await compile(), 'best')).toEqual(['VARCHAR', 'BIGINT']);
});

test('a query that reads a file is bound to the file as it is now', async () => {
  const typesWith = async (text) => {
    const path = project.write('rates.csv', text);
    const edit = ({ tables }, files) => {
      tables.rates = {};
      files['rates.sql'] = `from read_csv('${path}')`;
    };
    return typesOf(await compile(edit), 'rates');
  };
  expect(await typesWith('rate\n1\n')).toEqual(['BIGINT']);
  expect(await typesWith('rate\n1.5\n')).toEqual(['DOUBLE']);
});
