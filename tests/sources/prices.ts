import { afterAll, beforeAll } from 'vitest';
import { Project } from '../support/project.js';

export const BASE = 'sku,team,price\nP1,a,10\nP2,a,20\nP3,b,30\n';
export const CORRECTED = 'sku,team,price\nP1,a,10\nP2,a,25\nP3,b,30\n';
export const WITHOUT_P2 = 'sku,team,price\nP1,a,10\nP3,b,30\n';

export const changes = (inserted, updated, unchanged, deleted) => ({ inserted, updated, unchanged, deleted });

/** A running stack for one test file, and a way to put small pipelines on it. */
export function usePrices(env = {}) {
  const project = new Project(env);
  const shared = { project, stack: undefined, pipeline };
  beforeAll(async () => void (shared.stack = await project.up()));
  afterAll(() => project.remove());

  /** A pipeline with the source `prices` and its published table `silver`. */
  function pipeline(name, source = {}, { tables = {}, files = {}, ...rest } = {}) {
    const define = (edits = {}) =>
      project.writePipeline(
        name,
        {
          sources: {
            prices: { columns: { sku: 'text', team: 'text', price: 'integer' }, key: ['sku'], ...source, ...edits },
          },
          tables: { silver: { publish: true }, ...tables },
          ...rest,
        },
        { 'silver.sql': 'from prices', ...files },
      );
    const folder = define();
    let day = 0;
    const run = (inputs = [], request = {}) =>
      shared.stack.run(folder, inputs, { date: `2024-01-${String(++day).padStart(2, '0')}`, ...request });
    const write = (file, text) => project.write(`${name}/${file}`, text);
    return {
      define,
      run,
      write,
      path: (relative) => `${project.folder}/${name}/${relative}`,
      send: (file, text, request?) => run([write(file, text)], request),
      published: (columns = 'sku, price', table = 'silver') =>
        shared.stack.postgres(`select ${columns} from ${name}.${table} order by 1`),
    };
  }
  return shared;
}
