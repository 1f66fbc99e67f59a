import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createDuckDb, withSession } from '../../engine/platform/duckdb/session.js';
import { SharedDuckDb } from '../../engine/platform/duckdb/shared-duckdb.js';

const LIFETIME = 20;

/** Each DuckDB answers `number()` with its place in the order of opening. */
function numbered(mayOpen = () => true) {
  const closed = [];
  let opened = 0;
  const shared = new SharedDuckDb(async () => {
    if (!(await mayOpen())) throw new Error('Postgres is away');
    const [number, instance] = [++opened, await createDuckDb()];
    const connection = await instance.connect();
    await connection.run(`create macro number() as ${number}`);
    connection.closeSync();
    const close = () => {
      closed.push(number);
      instance.closeSync();
    };
    return { instance, close };
  }, LIFETIME);
  const numberOf = async (session) => (await session.one('select number() as n')).n;
  return { shared, closed, numberOf, ask: () => shared.withSession(undefined, numberOf) };
}

test('a DuckDB is replaced at the end of its lifetime, and each is closed once', async () => {
  const { shared, closed, ask } = numbered();
  const answers = [];
  while (answers.at(-1) !== 3) answers.push(await ask());
  expect(answers).toEqual(answers.toSorted());
  for (const number of [1, 2]) expect(answers.filter((each) => each === number).length).toBeGreaterThan(LIFETIME);
  expect(closed).toEqual([1, 2]);
  await shared.close();
  expect(closed).toEqual([1, 2, 3]);
});

test('the old DuckDB serves for as long as no new one opens, and one that opens too late is closed', async () => {
  let gate = true;
  const { shared, closed, ask } = numbered(() => gate);
  await ask();
  gate = false;
  for (let asked = 0; asked < 2 * LIFETIME; asked++) expect(await ask()).toBe(1);
  let letOpen;
  gate = new Promise((resolve) => (letOpen = resolve));
  expect([await ask(), await ask()]).toEqual([1, 1]);
  await shared.close();
  letOpen(true);
  await expect.poll(() => closed, { timeout: 30_000 }).toEqual([1, 2]);
});

test('a session keeps its DuckDB, with its transaction and its forks, after others have moved on', async () => {
  const { shared, closed, numberOf, ask } = numbered();
  await shared.withSession(undefined, async (session) => {
    await session.run('begin; create temp table kept as select 7 as n');
    while ((await ask()) === 1);
    expect(closed).toEqual([]);
    expect(await session.fork(numberOf)).toBe(1);
    expect(await session.one('from kept')).toEqual({ n: 7 });
  });
  expect(closed).toEqual([1]);
  await shared.close();
});

test('a failure to open or a fatal error gets the next session a new DuckDB, and a wrong query does not', async () => {
  let isUp = false;
  const { shared, closed, ask } = numbered(() => isUp);
  await expect(ask()).rejects.toThrow('Postgres is away');
  isUp = true;
  await expect(shared.withSession(undefined, (session) => session.run('select nothing'))).rejects.toThrow('Binder');
  expect(await ask()).toBe(1);
  const fatal = new Error('FATAL Error: database has been invalidated');
  await expect(shared.withSession(undefined, () => Promise.reject(fatal))).rejects.toBe(fatal);
  expect([await ask(), closed]).toEqual([2, [1]]);
  await shared.close();
});

test('a DuckDB is replaced when versions of the schema fill its cache, but not for one that is large', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const columns = Array.from({ length: 60 }, (_, n) => `column_${n} integer`);
  let opened = 0;
  const open = async () => {
    const [name, instance] = [join(folder, `lake-${++opened}`), await createDuckDb()];
    await withSession(instance, undefined, async (session) => {
      await session.load('ducklake');
      await session.run(`attach 'ducklake:${name}' as lake; create table lake.wide (${columns})`);
      await session.run('from lake.wide');
    });
    return { instance, close: () => instance.closeSync() };
  };
  // One version of that schema is larger than this.
  const shared = new SharedDuckDb(open, Infinity, 10_000);
  const run = (sql) => shared.withSession(undefined, (session) => session.run(sql));
  for (let asked = 0; asked < 5; asked++) await run('from lake.wide');
  expect(opened).toBe(1);
  await run('create table lake.another (id integer); from lake.wide');
  await run('from lake.wide');
  expect(opened).toBe(2);
  await shared.close();
});
