import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { exportTables } from '../../engine/publish/export/export-tables.js';
import { Project } from '../support/project.js';

const project = new Project();
afterAll(() => project.remove());

const at = (name) => join(project.folder, name);
const write = (sql, name, options) =>
  withMemorySession((session) =>
    exportTables(session, [{ name: 't', relation: `(${sql})`, key: ['id'], path: at(name) }], options),
  );
const read = (sql) =>
  withMemorySession(async (session) => {
    await session.load('excel');
    return (await session.all(sql)).map(Object.values);
  });
const texts = `from (values (1, '=1+1', -2), (2, '@cmd', 0), (3, '-5', 0), (4, '+a,b', 0)) t(id, "=note", amount)`;

test('CSV keeps would-be formulas as text, and negative numbers as numbers', async () => {
  await write(texts, 'a.csv', { format: 'csv' });
  expect(readFileSync(at('a.csv'), 'utf8')).toBe(`id,'=note,amount\n1,'=1+1,-2\n2,'@cmd,0\n3,-5,0\n4,"'+a,b",0\n`);
});

test('a workbook keeps text as it is, and continues in another when its sheet is full', async () => {
  expect(await write(texts, 'b.xlsx', { format: 'xlsx', sheetRows: 3 })).toEqual([
    { path: at('b.xlsx'), rows: 3 },
    { path: at('b-2.xlsx'), rows: 1 },
  ]);
  expect(await read(`from read_xlsx('${at('b.xlsx')}')`)).toEqual([
    [1, '=1+1', -2],
    [2, '@cmd', 0],
    [3, '-5', 0],
  ]);
  expect(await read(`from read_xlsx('${at('b-2.xlsx')}')`)).toEqual([[4, '+a,b', 0]]);
  await expect(write(texts, 'b.xlsx', { format: 'xlsx', overwrite: true })).rejects.toThrow(/b-2\.xlsx would pass for/);
});

test('a workbook alters no value that a cell cannot hold', async () => {
  await write(
    `select 9007199254740993 as id, date '1850-01-01' as day, [1, 2] as list, 'a<' || chr(1) as text`,
    'c.xlsx',
    { format: 'xlsx' },
  );
  expect(await read(`from read_xlsx('${at('c.xlsx')}')`)).toEqual([
    ['9007199254740993', '1850-01-01', '[1,2]', 'a<\uFFFD'],
  ]);
  await expect(write(`select repeat('x', 40000) as id`, 'd.xlsx', { format: 'xlsx' })).rejects.toThrow(
    /32,767 characters/,
  );
});

test("partitions are folders, and overwriting replaces an export but never a user's own files", async () => {
  const days = (count) => `select range as id, 2021 as year, range % ${count} + 1 as day from range(6)`;
  const options = { format: 'parquet', partitionBy: ['year', 'day'] };
  await write(days(3), 'days', options);
  await expect(write(days(2), 'days', options)).rejects.toThrow(/exists already.*--overwrite/);
  await write(days(2), 'days', { ...options, overwrite: true });
  expect(readdirSync(at('days/year=2021'))).toEqual(['day=1', 'day=2']);
  expect(await read(`select id from '${at('days')}/**/*.parquet' where day = 2 order by id`)).toEqual([[1], [3], [5]]);

  const notes = project.write('days/year=2021/notes.txt', 'mine');
  await expect(write(days(2), 'days', { ...options, overwrite: true })).rejects.toThrow(/not an earlier export/);
  expect(existsSync(notes)).toBe(true);
});
