import { existsSync, readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { verifyPipeline } from '../../engine/authoring/verification/verify.js';
import { tableOf } from '../../engine/definition/lookup.js';
import { compactPipeline } from '../../engine/lake/compaction.js';
import { maintainLake } from '../../engine/runs/maintenance/maintain.js';
import { clearScratchOfEndedRuns } from '../../engine/runs/maintenance/scratch.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { refresh } from '../../engine/tables/refresh.js';
import { Project, stepNamed } from '../support/project.js';
import { ordersFile, writeShop } from '../support/shop.js';

// These make the calls that the workflow would, so that things can happen between them.
const project = new Project({ HEADRACE_FULL_REFRESH_ROWS: '0' });
let stack, folder, plan;
let runs = 0;

const orders = (first, count, amount = 1) =>
  Array.from({ length: count }, (_, at) => `${first + at},n,${at % 9 ? `town${at % 7}` : ''},${amount + (at % 5)}`);

beforeAll(async () => {
  stack = await project.up();
  folder = writeShop(project, 'shop', (definition, files) => {
    definition.sources.stock = { columns: { item: 'integer', held: 'integer' }, key: ['item'], mode: 'snapshot' };
    Object.assign(definition.tables, {
      silver_stock: {},
      odd: { key: ['id'] },
      of_odd: {},
      by_town: { key: ['town'] },
    });
    files['silver_stock.sql'] = 'select item, held, situation_date from stock';
    files['odd.sql'] = `select id, to_hours(-2000 * amount) as wait, [{seen: situation_date, town: town}] as nested,
      if(id = 7, 'nan'::double, -0.0::double * amount + id) as ratio, md5(town)::uuid as code from silver_orders`;
    files['of_odd.sql'] = 'select id, wait * 2 as wait, ratio from odd where id % 2 = 1';
    files['by_town.sql'] = 'select town, sum(amount) as amount from silver_orders group by all';
  });
  plan = await compilePipeline(folder);
  const stock = (name, count) =>
    project.write(
      name,
      `item,held\n${orders(0, count)
        .map((_, at) => `${at},${at % count}${count}`)
        .join('\n')}\n`,
    );
  await stack.run(folder, [ordersFile(project, ...orders(0, 60), 'bad,n,a,1'), stock('stock-1.csv', 30)], {
    date: '2024-01-02',
  });
  // The same keys again, of an earlier day and of a later one, so that a row's rival lies in another part.
  await stack.run(folder, [ordersFile(project, ...orders(50, 20, 100))], { date: '2024-01-01' });
  await stack.run(folder, [ordersFile(project, ...orders(5, 20, 200)), stock('stock-2.csv', 20)], {
    date: '2024-01-03',
  });
});
afterAll(() => project.remove());

const inLake = (work, more = {}) =>
  stack.store.lake.withSession(undefined, (session) =>
    work({ store: stack.store, plan, session, runId: 'parts', log() {}, ...more }),
  );

function rebuildOf(name, count = 3) {
  const runId = `parts-${++runs}`;
  const call = async (sharing) => {
    let detail;
    const options = { sharing, onCommit: (_, outcome) => (detail = outcome.detail) };
    await inLake((context) => refresh(context, [tableOf(plan, name)], options), { runId, rebuilds: () => true });
    return detail;
  };
  return {
    async parts(...indexes) {
      for (const index of indexes) await call({ part: { index, count } });
    },
    finish: () => call({ partsDone: count }),
  };
}

async function expectRight(...names) {
  const { tables } = await verifyPipeline(stack.store, plan);
  expect(names.map((name) => tables.find((table) => table.name === name).lake)).toEqual(
    names.map(() => ({ status: 'equal' })),
  );
}

test('silver and derived tables that are built in parts equal their queries, and follow the next change', async () => {
  const expected = {
    silver_orders: '70 rows (3 parts, by rows)',
    silver_stock: '20 rows (3 parts, by item)',
    odd: '70 rows (3 parts, by rows)',
    of_odd: '35 rows (3 parts, by rows)',
    running: '70 rows (3 parts, by town)',
    by_town: '8 rows (3 parts, by town)',
  };
  for (const [name, detail] of Object.entries(expected)) {
    const build = rebuildOf(name);
    // A part that is tried again leaves a second file.
    await build.parts(0, 1, 2, 1);
    expect(await build.finish()).toBe(detail);
  }
  await expectRight(...Object.keys(expected));
  // The lake skips files by the statistics that it took from them.
  expect(
    await stack.lake(
      'select id from shop.odd where ratio > 1e300 union all select id from shop.odd where ratio = 8 order by 1',
    ),
  ).toEqual([[7], [8]]);

  const run = await stack.run(folder, [ordersFile(project, '3,n,town1,9', '900,n,town2,9')], { date: '2024-01-04' });
  expect(['clean silver_orders', 'build odd', 'build by_town'].map((name) => stepNamed(run, name).detail)).toEqual([
    '2 rows added, 1 removed',
    expect.stringContaining('incremental by id'),
    expect.stringContaining('incremental by town'),
  ]);
  await expectRight(...Object.keys(expected));
});

test('parts are not put together if an input changed, or was compacted, between them', async () => {
  const load = (id) =>
    stack.run(folder, [ordersFile(project, `${id},n,town1,9`)], { date: '2024-01-05', select: 'silver_orders' });
  const compact = async () => expect((await inLake(compactPipeline)).rows).toBeGreaterThan(0);
  for (const between of [() => load(901), compact]) {
    // Four files are enough to be merged.
    const silver = rebuildOf('silver_orders', 4);
    await silver.parts(0, 1, 2, 3);
    await silver.finish();
    const build = rebuildOf('doubled');
    await build.parts(0);
    await between();
    await build.parts(1, 2);
    expect(await build.finish()).toMatch(/^72 rows \(full refresh/);
    await expectRight('doubled');
  }
});

test('a finish that is repeated adds no file twice', async () => {
  const build = rebuildOf('doubled');
  await build.parts(0, 1, 2);
  expect([await build.finish(), await build.finish()]).toEqual([expect.stringContaining('3 parts'), 'up to date']);
  await expectRight('doubled');
});

test('maintenance deletes old parts that were never committed, and an erasure all of them', async () => {
  const place = join(project.home, 'lake/shop/doubled');
  const filesMadeBy = async (work) => {
    const before = readdirSync(place);
    await work();
    const made = readdirSync(place).filter((name) => !before.includes(name));
    return () => made.filter((name) => existsSync(join(place, name)));
  };
  const build = rebuildOf('doubled', 2);
  const repeated = await filesMadeBy(() => build.parts(0, 0));
  await build.parts(1);
  await build.finish();
  expect(repeated()).toHaveLength(2);
  for (const name of readdirSync(place)) utimesSync(join(place, name), 0, 0);
  await maintainLake(stack.store, 7);
  expect(repeated()).toHaveLength(1);
  await expectRight('doubled');

  const abandoned = await filesMadeBy(() => rebuildOf('doubled', 2).parts(0));
  expect(abandoned()).toHaveLength(1);
  const erasure = await project.headrace('erase', 'shop', 'orders', '--key', 'id=3', '--yes');
  expect(erasure.code, erasure.stderr).toBe(0);
  expect([...repeated(), ...abandoned()]).toEqual([]);
  await expectRight('doubled');
});

test('a part of a silver table is refused if its lookup repeats rows', async () => {
  plan = await compilePipeline(
    writeShop(project, 'shop', (_, files) => {
      files['silver_orders.sql'] += " left join (values ('n'), ('n')) twice(name) on name = region";
    }),
  );
  await expect(rebuildOf('silver_orders').parts(0)).rejects.toThrow('must give one row for each source row');
});

test('a key that repeats only across parts is refused, and the table keeps its rows', async () => {
  const before = await stack.lake('select count(*) from shop.doubled');
  plan = await compilePipeline(
    writeShop(project, 'shop', (_, files) => {
      files['doubled.sql'] =
        'select id, region, town, amount * 2 as twice from silver_orders where id = 30 union all select 30, region, town, 0 from silver_orders where id = 900';
    }),
  );
  const build = rebuildOf('doubled');
  await build.parts(0, 1, 2);
  await expect(build.finish()).rejects.toThrow('gives more than one row for the key {"id":30,"region":"n"}');
  expect(await stack.lake('select count(*) from shop.doubled')).toEqual(before);
});

test('a part that has failed its check never counts, although its file is in the lake', async () => {
  const build = rebuildOf('silver_orders', 2);
  await build.parts(0);
  const failing = (context) => {
    const one = (sql, ...rest) =>
      sql.includes('checksum') ? Promise.reject(new Error('lost')) : context.session.one(sql, ...rest);
    const session = Object.assign(Object.create(context.session), { one });
    return refresh({ ...context, session }, [tableOf(plan, 'silver_orders')], {
      sharing: { part: { index: 1, count: 2 } },
    });
  };
  await expect(inLake(failing, { runId: `parts-${runs}`, rebuilds: () => true })).rejects.toThrow('lost');
  expect(await build.finish()).not.toContain('parts');
});

test("a worker clears what an ended run has left in its scratch space, and nothing of an open one's", async () => {
  const [[ended]] = await stack.postgres('select id from headrace.runs limit 1');
  const [left, kept] = [ended, 'open'].map((id) => project.write(`.headrace/scratch/${id}/rows.parquet`, ''));
  await clearScratchOfEndedRuns(stack.store);
  expect([existsSync(left), existsSync(kept)]).toEqual([false, true]);
});
