import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { diffReport, MARKDOWN } from '../../cli/output/diff-report.js';
import { toJsonValue } from '../../engine/platform/duckdb/values.js';
import { removeTrial } from '../../engine/lake/trial-tables.js';
import { queryLake } from '../../engine/lake/query.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { runLog } from '../../engine/runs/history.js';
import { diffPipeline } from '../../engine/authoring/trials/diff.js';
import { Project } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

const project = new Project();
let stack;

const write = (edit?) =>
  writeShop(project, 'shop', (definition, files) => {
    definition.sources.orders.history = true;
    definition.tables.totals.checks = { small: { expect: 'twice < 100' } };
    definition.alerts = { large: { query: 'select town from totals where twice > 30', message: '{town} is large' } };
    edit?.(definition, files);
  });
const replacing = (file, from, to) => (_, files) => (files[file] = files[file].replace(from, to));
const diffOf = async (folder) => diffPipeline(stack.store, await compilePipeline(folder));
const counts = ({ tables }) =>
  Object.fromEntries(tables.map(({ name, added, removed, changed }) => [name, [added, removed, changed]]));
const query = (sql) => queryLake(stack.store, sql, (result) => result.convertRows(toJsonValue));

/** All that a run could leave behind. */
const traces = () =>
  stack.postgres(`select (select max(snapshot_id) from headrace_lake.ducklake_snapshot), (select count(*) from pg_class),
    (select json_agg(t) from shop.totals t), (select count(*) from headrace.alerts), (select count(*) from headrace.runs),
    (select json_agg(plan_id) from headrace.current_plans), (select count(*) from headrace.model_versions)`);

beforeAll(async () => {
  stack = await project.up();
  await stack.run(write(), [
    ordersFile(project, '1,N,Ayr,5', '2,N,Ayr,7', '3,,@all | <b>,4', '4,S,Cork,1', '5,S,Derry,x'),
  ]);
});
afterAll(() => project.remove());

test('a diff shows what an edit does to each table, reuses the others, and leaves no trace but its own tables', async () => {
  const before = await traces();
  write(replacing('doubled.sql', /amount \* 2(.*)> 0/, "amount * if(town = 'Ayr', 20, 2)$1> 1"));
  const { code, stdout } = await project.headrace('diff', 'shop', '--json');
  const diff = JSON.parse(stdout);
  expect(counts(diff)).toEqual({ doubled: [0, 1, 2], totals: [0, 1, 1], best: [0, 0, 1] });
  expect(diff.reused).toEqual(['silver_orders', 'running', 'orders_history']);
  expect(diff.tables[0]).toMatchObject({
    rows: { before: 4, after: 3 },
    columns: [{ name: 'twice', changed: 2, total: { before: 34, after: 248 }, largestChange: 126 }],
    examples: {
      removed: [{ id: 4, town: 'Cork' }],
      changed: [{ key: { id: 1, region: 'N' }, before: { twice: 10 }, after: { twice: 100 } }, {}],
    },
  });
  expect([code, diff.checks]).toEqual([1, [expect.objectContaining({ name: 'small', status: 'failed' })]]);

  expect(await query('select t.twice, l.twice from trial.shop.best t, shop.best l')).toEqual([[240, 24]]);
  expect(await query('select count(*) from trial.shop.silver_orders')).toEqual([[4]]);
  expect(await traces()).toEqual(before);
  await removeTrial(stack.store, 'shop');
  await expect(query('from trial.shop.best')).rejects.toThrow('First: headrace diff shop');
});

test('an edit that changes no row stops at its own table, and Markdown keeps values as text', async () => {
  const same = await diffOf(write(replacing('doubled.sql', 'amount * 2', 'amount + amount')));
  expect([same.tables.map(({ name, status }) => [name, status]), same.checks]).toEqual([[['doubled', 'same']], []]);

  const diff = await diffOf(
    write(replacing('totals.sql', 'sum(twice) as twice', 'sum(twice + 0.5) as twice, count(region) as placed')),
  );
  expect(diff.tables[0]).toMatchObject({
    changed: 3,
    addedColumns: [{ name: 'placed' }],
    retypedColumns: [{ name: 'twice', before: 'BIGINT' }],
  });
  expect(diffReport(diff, MARKDOWN)).toContain('| changed | town: @&#8203;all \\| \\<b\\> | twice: 8 → 8.5 |');
});

test('an edit to a source is tried on its stored rows, and a key that would fail the run fails the diff', async () => {
  const before = await traces();
  const diff = await diffOf(
    write(({ sources, tables }, files) => {
      sources.orders.columns.amount = { type: 'integer', onUnreadable: 'null' };
      sources.orders.checks = { not_cork: { expect: "town <> 'Cork'" } };
      tables.towns = { key: ['town'] };
      files['towns.sql'] = 'select town from silver_orders';
    }),
  );
  expect(counts(diff)).toMatchObject({ silver_orders: [1, 1, 0], orders_history: [1, 1, 0], towns: [4, 0, 0] });
  expect(diff.warnings.join()).toContain('After the edit to orders, 1 stored row went to quarantine and 1 left it.');
  expect(diff.checks[0].message).toContain('towns.sql gives more than one row for the key {"town":"Ayr"}');
  expect(await traces()).toEqual(before);
  expect(await stack.lake('select line from shop.quarantine')).toEqual([[6]]);
});

test('after a run that failed its checks, a diff still compares with what was published', async () => {
  const folder = write(replacing('doubled.sql', 'amount * 2', 'amount * 20'));
  expect((await stack.run(folder)).status).toBe('failed');
  const diff = await diffOf(folder);
  expect([counts(diff), diff.checks[0].status]).toEqual([
    { doubled: [0, 0, 4], totals: [0, 0, 3], best: [0, 0, 1] },
    'failed',
  ]);
  expect((await diffOf(write())).tables.map(({ status }) => status)).toEqual(['same', 'same', 'same']);
});

test('a diff trains a model aside, calls no function, and foretells the run', async () => {
  const rows = Array.from({ length: 300 }, (_, at) => `${at},N,${at % 10 < 5 ? 'Ayr' : 'Bath'},${at % 10}`);
  const writeLearner = (feature, limit) => {
    const folder = writeShop(project, 'learner', (definition, files) => {
      definition.tables = { silver_orders: {}, few: { key: ['id'], compute: 'COMPUTE' } };
      definition.models = {
        guess: { from: 'silver_orders', label: 'town', features: { n: { kind: 'number', sql: feature } }, trees: 3 },
      };
      files['few.sql'] = `select id from silver_orders where id < ${limit}`;
    });
    const compute = "{ columns: { square: 'integer' }, run: (rows) => rows.map(({ id }) => ({ square: id * id })) }";
    project.write(
      'pipelines/learner/pipeline.ts',
      readFileSync(`${folder}/pipeline.ts`, 'utf8').replace('"COMPUTE"', compute),
    );
    return folder;
  };
  const first = await stack.run(writeLearner('amount % 2', 3), [ordersFile(project, ...rows)]);
  expect(first.error).toBeUndefined();
  expect((await runLog(stack.store.database, first.id)).filter(({ message }) => /^tree/.test(message))).toEqual([]);

  const before = await traces();
  const folder = writeLearner('amount', 4);
  const diff = await diffOf(folder);
  expect(diff.warnings).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/retrains guess.*would go live/),
      expect.stringContaining('null in the 1 row'),
    ]),
  );
  expect(await query('from trial.learner.few order by id')).toEqual([
    [0, 0],
    [1, 1],
    [2, 4],
    [3, null],
  ]);
  expect(await traces()).toEqual(before);
  await stack.run(folder);
  expect(await query('from trial.learner.guess_scores order by id')).toEqual(
    await query('from learner.guess_scores order by id'),
  );
});
