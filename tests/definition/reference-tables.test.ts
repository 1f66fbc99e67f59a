import { afterAll, expect, test } from 'vitest';
import { withMemorySession } from '../../engine/platform/duckdb/session.js';
import { materializationOf } from '../../engine/tables/materializations/index.js';
import { compilePipeline } from '../../engine/tables/load-plan.js';
import { Project } from '../support/project.js';

const project = new Project();
afterAll(() => project.remove());

const CODES = `code,zip,sim,sex,ver,region,day,size
A,01234,89441000301234567891,F,1.10,NA,03/04/2024,1
B,00501,89441000301234567892,F,1.1,EU,05/06/2024,2`;

let count = 0;
async function compile(text, options = {}) {
  const definition = { sources: {}, tables: { codes: { file: 'codes.csv', ...options } } };
  const [table] = (await compilePipeline(project.writePipeline(`lookup_${++count}`, definition, { 'codes.csv': text })))
    .tables;
  const rows = await withMemorySession((session) => session.all(materializationOf(table).query(table)));
  return { rows: rows.map(Object.values), warnings: table.warnings };
}

test('no value of a reference table is altered on a guess', async () => {
  expect(await compile(CODES)).toEqual({
    rows: [
      ['A', '01234', '89441000301234567891', 'F', '1.10', 'NA', '03/04/2024', 1],
      ['B', '00501', '89441000301234567892', 'F', '1.1', 'EU', '05/06/2024', 2],
    ],
    warnings: [expect.stringContaining('day stays text')],
  });
});

test('columns and read say what the values leave open', async () => {
  const columns = { serial: { type: 'decimal', scale: 0, aliases: ['sim'] }, ver: 'number', size: 'text' };
  const { rows, warnings } = await compile(CODES, { columns, read: { dateOrder: 'day-first' } });
  expect(rows[0]).toEqual(['A', '01234', '89441000301234567891', 'F', 1.1, 'NA', '2024-04-03', '1']);
  expect(warnings).toBeUndefined();
});

test('a reference table may be saved as a spreadsheet saves it', async () => {
  expect((await compile('\uFEFFRates in May\r\n\r\nname;rate\r\nbase;0,5\r\nTotal;0,5\r\n')).rows).toEqual([
    ['base', 0.5],
    ['Total', 0.5],
  ]);
  expect((await compile('name,rate\n')).rows).toEqual([]);
});

test.each([
  ['a,b\n1,2\n3,4,5\n6,7', {}, 'codes.csv, line 3: The row has 3 fields'],
  [
    'a,b\n1,x',
    { columns: { b: { type: 'integer', required: true } } },
    'codes.csv, line 2: b is "x", not a whole number',
  ],
  ['a,b\n1,2', { columns: { c: 'text' } }, 'codes.csv has no column c'],
  [CODES, { columns: { day: 'date' } }, 'read: { dateOrder'],
])('a mistake in a reference table is an error (%#)', (text, options, message) =>
  expect(compile(text, options)).rejects.toThrow(message),
);
