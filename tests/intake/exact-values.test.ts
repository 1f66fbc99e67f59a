import { expect, test } from 'vitest';
import { csvLine } from '../../engine/parse/layout/headers.js';
import { rowDigestSql } from '../../engine/parse/row-digest.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import { read, withDatabase } from './harness.js';
import { sourceOf } from './sources.js';

/** Reads each text as a value of `column`, and compares what SQL makes of it as text. Gives the batch's warnings. */
async function expectTexts(column, cases, settings = {}) {
  const source = sourceOf({ id: 'integer', value: column });
  const lines = cases.map(([text], index) => csvLine([String(index), text], ','));
  const { reading, bronze, warnings } = await read(['id,value', ...lines].join('\n'), source, settings);
  const rows = await withDatabase((session) =>
    session.all(`select value::varchar as text from (${typedRowsSql(source, reading, bronze)}) order by id`),
  );
  expect(rows.map(({ text }, index) => [cases[index][0], text])).toEqual(cases);
  return warnings;
}

test('a decimal keeps every digit, whatever signs stand around it', async () => {
  const warnings = await expectTexts('decimal', [
    ['0.10', '0.10'],
    ['9007199254740993', '9007199254740993.00'],
    ['123456789012345678901234567890.12', '123456789012345678901234567890.12'],
    ['$1,200.50', '1200.50'],
    ['($40.00)', '-40.00'],
    ['-€3.1', '-3.10'],
    ['7.50 EUR', '7.50'],
    ['１２３．５', '123.50'],
    ['1.5e3', '1500.00'],
    ['12%', '0.12'],
  ]);
  expect(warnings).toEqual([]);
  await expectTexts({ type: 'decimal', scale: 3 }, [
    ['1.234,567 €', '1234.567'],
    ['0,5', '0.500'],
  ]);
});

test('a decimal with more places than its scale is rounded on request, and the run says so', async () => {
  const warnings = await expectTexts({ type: 'decimal', onUnreadable: 'null' }, [
    ['1.500', '1.50'],
    ['2.675', '2.68'],
    ['-0.005', '-0.01'],
    ['9e-9', '0.00'],
    ['1e40', null],
  ]);
  expect(warnings).toEqual([
    expect.stringContaining('1 value of value became null'),
    'file.csv, line 3: value is "2.675", which has more than 2 places. Raise the scale of value. 3 values of value lost what did not fit.',
  ]);
});

test('decimals that a double cannot tell apart are different rows', async () => {
  const digest = rowDigestSql([{ name: 'amount', type: 'decimal' }]);
  const amounts = `(values ('9007199254740993.01'::decimal(38, 2)), ('9007199254740993.02')) v(amount)`;
  expect(await withDatabase((session) => session.one(`select count(distinct ${digest}) as n from ${amounts}`))).toEqual(
    { n: 2 },
  );
});

test('long numbers in JSON do not pass through a double', async () => {
  const source = sourceOf({ id: 'integer', amount: 'decimal' });
  const row = '{"id":9007199254740993,"amount":12345678901234567.89}';
  for (const text of [`${row}\n${row}`, `[${row}]`])
    expect((await read(text, source)).accepted[0]).toEqual({ id: '9007199254740993', amount: '12345678901234567.89' });
});

test('times of day are read on either clock', () =>
  expectTexts('time', [
    ['9:15', '09:15:00'],
    ['21:15:30.25', '21:15:30.25'],
    ['12:05 AM', '00:05:00'],
    ['9 p.m.', '21:00:00'],
    ['25:00', null],
    ['9', null],
  ]));

test('a duration may be longer than a day', async () => {
  const warnings = await expectTexts({ type: 'duration', onUnreadable: 'null' }, [
    ['26:15', '26:15:00'],
    ['0:00:01.5', '00:00:01.5'],
    ['1 day 02:15:00', '26:15:00'],
    ['PT1H30M', '01:30:00'],
    ['2 h 5 min', '02:05:00'],
    ['2400:30', '2400:30:00'],
    ['-1:30', '-01:30:00'],
    ['0:00:00.0000004', '00:00:00'],
    ['P1M', null],
  ]);
  expect(warnings[1]).toContain('finer than a microsecond');
});

test('a date may be a month, a quarter or the day number of a spreadsheet', () =>
  expectTexts({ type: 'date', epoch: 'spreadsheet' }, [
    ['2024-02', '2024-02-01'],
    ['2024M02', '2024-02-01'],
    ['Feb-24', '2024-02-01'],
    ['February 2024', '2024-02-01'],
    ['2024-Q2', '2024-04-01'],
    ['Q4 2024', '2024-10-01'],
    ['2024年1月5日', '2024-01-05'],
    ['45322', '2024-01-31'],
    ['2024-Q5', null],
    ['2024-13', null],
  ]));

test('a timestamp may be any kind of count where the column asks for a guess', () =>
  expectTexts({ type: 'timestamp', epoch: 'auto' }, [
    ['1714986900', '2024-05-06 09:15:00'],
    ['1714986900123', '2024-05-06 09:15:00.123'],
    ['45322.5', '2024-01-31 12:00:00'],
    ['20240506091500', '2024-05-06 09:15:00'],
  ]));

test('trim: false keeps the spaces around text', () =>
  expectTexts({ type: 'text', trim: false }, [
    ['  a ', '  a '],
    [' ', ' '],
    ['', null],
  ]));

test('footnote flags go to a column of their own', async () => {
  const source = sourceOf({
    id: 'integer',
    rate: { type: 'number', missing: [':'] },
    flag: { type: 'text', flagOf: 'rate' },
  });
  const { accepted, warnings } = await read('id,rate\n1,2.5 p\n2,: c\n3,17*\n4,1e3', source);
  expect(accepted.map(Object.values)).toEqual([
    [1, 2.5, 'p'],
    [2, null, 'c'],
    [3, 17, '*'],
    [4, 1000, null],
  ]);
  expect(warnings).toEqual([]);
});

test('rows that an earlier release stored keep the values that it gave them', async () => {
  const source = sourceOf({ id: 'integer', share: 'number', day: 'date' });
  const { reading, bronze } = await read('id,share,day\n1,5%,45322', source);
  const sql = `select share, day from (${typedRowsSql(source, { ...reading, version: 1 }, bronze)})`;
  expect(await withDatabase((session) => session.one(sql))).toEqual({ share: null, day: null });
});
