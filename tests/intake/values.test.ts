import { describe, expect, test } from 'vitest';
import type { ColumnDefinition } from '../../engine/definition/source.js';
import type { Json } from '../../engine/platform/duckdb/values.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import type { ReadSettings } from '../../engine/parse/types.js';
import { read, withDatabase } from './harness.js';
import { orders, required, sourceOf } from './sources.js';

function column(texts: string[], definition: ColumnDefinition, settings: ReadSettings = {}, separator = ',') {
  const lines = [`id${separator}value`, ...texts.map((text, index) => `${index}${separator}"${text}"`)];
  return read(lines.join('\n'), sourceOf({ id: 'integer', value: definition }), settings);
}

const QUARANTINED = 'in quarantine';

async function expectValues(definition: ColumnDefinition, cases: [string, Json][], settings: ReadSettings = {}) {
  const { accepted } = await column(
    cases.map(([text]) => text),
    definition,
    settings,
  );
  const values = new Map(accepted.map(({ id, value }) => [id, value]));
  expect(cases.map(([text], id) => [text, values.has(id) ? values.get(id) : QUARANTINED])).toEqual(cases);
}

const unreadable = (...texts: string[]) => texts.map((text) => [text, QUARANTINED]);

describe('numbers', () => {
  test('counts are read in any exact form and never rounded', () =>
    expectValues({ type: 'integer' }, [
      ['217124.0', 217124],
      ['2.3E+07', 23_000_000],
      ['2.296475E7', 22_964_750],
      [' +007 ', 7],
      ['1,234,567', 1_234_567],
      ['1 234', 1234],
      ['(5)', -5],
      ['5-', -5],
      ['−5', -5],
      ['9007199254740993', '9007199254740993'],
      ...unreadable(
        '1.5',
        '1_000',
        '0x10',
        '0b1',
        '1e-1',
        '1.00000000000000000001e3',
        '1e30',
        '9223372036854775808',
        'inf',
        '12 34',
        '-',
        '-5-',
      ),
    ]));

  test('what only DuckDB takes for a number is unreadable', () =>
    expectValues({ type: 'number' }, [
      ['.5', 0.5],
      ['+1.5', 1.5],
      ['1,234.5', 1234.5],
      ["1'234.5", 1234.5],
      ['12,34,567.5', 1_234_567.5],
      ['-1e-3', -0.001],
      ['0e-5', 0],
      ['6.02214076e23', 6.02214076e23],
      ['9007199254740994', 9007199254740994],
      ...unreadable(
        'inf',
        '-Infinity',
        'NAN',
        '1_0.5',
        '0x10',
        '1e400',
        '1e-400',
        '9007199254740993',
        '+-1',
        '1,5',
        '1.2.3',
      ),
    ]));

  test('one telling number decides the decimal mark for the whole file', async () => {
    await expectValues({ type: 'number' }, [
      ['1.234', 1234],
      ['1,234', 1.234],
      ['0,5', 0.5],
      ['1.234,5', 1234.5],
    ]);
    await expectValues({ type: 'number' }, [
      ['1.234', 1.234],
      ['1,234', 1234],
      ['0.5', 0.5],
    ]);
  });

  test('a file in which nothing shows the decimal mark is refused until it is named', async () => {
    await expect(column(['1,234'], { type: 'number' })).rejects.toThrow(/line 2: value is "1,234".*--decimal-mark/);
    await expect(column(['1.234'], { type: 'number' }, {}, ';')).rejects.toThrow('--decimal-mark');
    await expect(column(['1.5', '2.5', '1,5', '2,5'], { type: 'number' })).rejects.toThrow('mixes decimal');
    await expectValues({ type: 'number' }, [['1,234', 1.234]], { decimalMark: ',' });
  });

  test('one slip does not silently decide for a whole file', async () => {
    await expect(column([...Array(60).fill('1.234'), '1,5'], { type: 'number' })).rejects.toThrow('--decimal-mark');
    const dates = await column([...Array(60).fill('1/2/2024'), '13/2/2024'], { type: 'date' });
    expect(dates.warnings).toEqual([expect.stringContaining('--date-order')]);
  });

  test('a few lists among whole numbers are not taken for decimals', async () => {
    await expectValues({ type: 'number' }, [
      ['1', 1],
      ['2', 2],
      ['3,3', QUARANTINED],
    ]);
    await expectValues(
      { type: 'number' },
      [
        ['1', 1],
        ['3,3', 3.3],
        ['2', 2],
      ],
      { decimalMark: ',' },
    );
  });

  test('a unit says what bare numbers are, and which signs do not belong', async () => {
    await expectValues({ type: 'number', unit: '%' }, [['12.5', 0.125], ['12.5%', 0.125], ...unreadable('$5')]);
    await expectValues({ type: 'decimal', unit: 'EUR' }, [
      ['€7', 7],
      ['7 EUR', 7],
      ['7', 7],
      ...unreadable('$5', '5%'),
    ]);
  });

  test('a number that stands for no value is missing', async () => {
    await expectValues({ type: 'number', missing: ['-999'] }, [
      ['-999', null],
      ['-99', -99],
    ]);
    expect((await column(['-999', '1'], { ...required('integer'), missing: ['-999'] })).rows.quarantined).toBe(1);
  });
});

describe('dates', () => {
  test('ISO times keep their wall clock where the column drops offsets', () =>
    expectValues({ type: 'timestamp', offset: 'drop' }, [
      ['2021-02-03 04:05:06.123456000', '2021-02-03 04:05:06.123456'],
      ...[
        '2021-02-03T04:05:00+08:00',
        '2021-02-03T04:05:00.000Z',
        '2021-02-03 04:05-0230',
        '2021/2/3 4:05 AM',
        '20210203 04:05',
      ].map((text): [string, Json] => [text, '2021-02-03 04:05:00']),
      ['1970-01-01', '1970-01-01 00:00:00'],
      ...unreadable(
        '2021-02-03 04:05:06.123456789',
        'epoch',
        'infinity',
        '45:00.0',
        '2021-02-30',
        '2021-02-03 junk',
        '2021-02-03 25:00',
        '2021-02-03 13:00 PM',
        '2021-02',
        '2021-02-03 (BC)',
      ),
    ]));

  test('an offset becomes UTC', () =>
    expectValues({ type: 'timestamp' }, [
      ['2021-02-03Z', '2021-02-03 00:00:00'],
      ['2021-02-03 04:05:06+00:30', '2021-02-03 03:35:06'],
      ['2021-02-03T04:05:06+08:00', '2021-02-02 20:05:06'],
      ['2021-02-03 04:05-0230', '2021-02-03 06:35:00'],
      ['2021-02-03T04:05:06Z', '2021-02-03 04:05:06'],
    ]));

  test('month names, two-digit years and 12-hour clocks are read', () =>
    expectValues({ type: 'timestamp' }, [
      ['3-Feb-21', '2021-02-03 00:00:00'],
      ['Wednesday, February 3rd, 2021 12:30 am', '2021-02-03 00:30:00'],
      ['3 Sept 1999 12:30:01 PM', '1999-09-03 12:30:01'],
      ['12/31/99 1:05 PM', '1999-12-31 13:05:00'],
      ['1/2/21', '2021-01-02 00:00:00'],
      ...unreadable('3 Febtember 2021', 'Feb 2021', '1/2/202'),
    ]));

  test('two-digit years are 1950 to 2049, unless the column says otherwise', async () => {
    await expectValues({ type: 'date' }, [
      ['1/13/55', '1955-01-13'],
      ['1/13/50', '1950-01-13'],
      ['1/13/49', '2049-01-13'],
      ['Jan-55', '1955-01-01'],
    ]);
    await expectValues({ type: 'date', twoDigitYearsFrom: 1925 }, [
      ['1/13/25', '1925-01-13'],
      ['1/13/24', '2024-01-13'],
    ]);
  });

  test('a date is the one that is written, and has no room for a time', () =>
    expectValues({ type: 'date' }, [
      ['2024-06-01Z', '2024-06-01'],
      ['2024-06-01+02:00', '2024-06-01'],
      ['2024-06-01T00:00:00+02:00', '2024-06-01'],
      ['2024-06-01 00:00:00', '2024-06-01'],
      ['20240601', '2024-06-01'],
      ...unreadable('2024-06-01 08:15:00', '19723', '45322', '1714986900'),
    ]));

  test.for([
    ['days', '19723', '2024-01-01 00:00:00'],
    ['days', '-1.5', '1969-12-30 12:00:00'],
    ['seconds', '0', '1970-01-01 00:00:00'],
    ['seconds', '20240131', '1970-08-23 06:15:31'],
    ['seconds', '4102444800.25', '2100-01-01 00:00:00.25'],
    ['seconds', '946684800000', QUARANTINED],
    ['seconds', '1.0000001', QUARANTINED],
    ['ms', '946684800000', '2000-01-01 00:00:00'],
    ['ms', '9.466848e11', '2000-01-01 00:00:00'],
    ['us', '-1', '1969-12-31 23:59:59.999999'],
    ['us', '1.5', QUARANTINED],
    ['us', '1714986900000000000', QUARANTINED],
    ['spreadsheet', '45322.333333333336', '2024-01-31 08:00:00'],
    ['spreadsheet', '1', '1900-01-01 00:00:00'],
    ['spreadsheet', '60', QUARANTINED],
    ['spreadsheet', '2024-01-31 08:00', '2024-01-31 08:00:00'],
  ])('with the epoch %s, %s is %s', ([epoch, text, value]) =>
    expectValues({ type: 'timestamp', epoch }, [[text, value]]),
  );

  test('one date in any column decides the order for the whole file', async () => {
    const source = sourceOf({ start: 'date', end: 'date' }, { dateOrder: 'month-first' });
    const { accepted, warnings } = await read('start,end\n01/02/2024,03/02/2024\n02/03/2024,13/03/2024', source);
    expect(accepted.map(({ start }) => start)).toEqual(['2024-02-01', '2024-03-02']);
    expect(warnings).toEqual([]);
  });

  test('undecided dates follow the source with a warning, or are refused', async () => {
    const file = 'id,day\n1,01/02/2024';
    await expect(read(file, orders)).rejects.toThrow(/line 2: day is "01\/02\/2024".*--date-order/);
    expect((await read(file, orders, { dateOrder: 'day-first' })).accepted[0]!.day).toBe('2024-02-01');
    const declared = await read(file, { ...orders, dateOrder: 'month-first' });
    expect(declared.accepted[0]!.day).toBe('2024-01-02');
    expect(declared.warnings[0]).toContain('read month-first');
  });

  test('a file with both orders is refused', () =>
    expect(column(['13/01/2024', '01/13/2024'], { type: 'date' })).rejects.toThrow('mixes day-first and month-first'));
});

describe('text and booleans', () => {
  test('text is trimmed, and only a blank is missing unless the column names other words', async () => {
    await expectValues({ type: 'text' }, [
      [' a ', 'a'],
      ['b\u00A0', 'b'],
      ['e\u0301', 'é'],
      ['a\r\nb', 'a\nb'],
      ...['NA', 'null', 'nan'].map((text) => [text, text]),
      [' ', null],
    ]);
    await expectValues({ type: 'text', missing: ['NA'] }, [
      ['NA', null],
      ['', null],
    ]);
  });

  test('a code gets its leading zeros back', () =>
    expectValues({ type: 'text', padTo: 5 }, [
      ['1001', '01001'],
      ['1001.0', '01001'],
      ['123456.0', '123456'],
      ['43068-3402', '43068-3402'],
      ['AB', 'AB'],
    ]));

  test('booleans are read as each tool writes them', () =>
    expectValues({ type: 'boolean' }, [
      ['TRUE', true],
      ['False', false],
      [' 1', true],
      ['0.0', false],
      ['VRAI', true],
      ...unreadable('2', 'maybe'),
    ]));
});

describe('accounting', () => {
  test('on request, an unreadable value becomes null and is counted with an example', async () => {
    const { warnings, rows } = await column(['1', 'NA', 'abc', '70', 'abc'], {
      type: 'number',
      range: [0, 60],
      onUnreadable: 'null',
    });
    expect(rows).toEqual({ read: 5, accepted: 5, quarantined: 0 });
    expect(warnings).toEqual([
      expect.stringMatching(/^file.csv, line 4: value is "abc", not a number.*3 values of value became null/),
    ]);
  });

  test('required values, ranges, keys and checks reject a row, which stays in bronze', async () => {
    const source = sourceOf(
      { id: 'integer', size: { ...required('integer'), range: [1, 4] }, name: required('text') },
      { checks: [{ name: 'short', expect: 'length(name) < 5 -- a comment', message: 'The name is too long.' }] },
    );
    const batch = await read('ID,Size,Name\n1,1,a\n2,5,b\n3,,c\nx,1,"d,e"\n5,1, \n6,1,abcdef\n,1,g', source);
    expect(batch.rejected.map(({ line, stage, cause, raw }) => [line, stage, cause, raw])).toEqual([
      [3, 'value', 'Size is outside the range 1 to 4', '2,5,b'],
      [4, 'value', 'Size is missing', '3,,c'],
      [5, 'value', 'ID is not a whole number', 'x,1,"d,e"'],
      [6, 'value', 'Name is missing', '5,1, '],
      [7, 'value', 'Breaks the check short', '6,1,abcdef'],
    ]);
    expect(batch.lines).toEqual([2, 8]);
    expect(await withDatabase((session) => session.one(`select count(*) as n from ${batch.bronze}`))).toEqual({ n: 7 });
  });

  test('a column that is declared later is filled from bronze', async () => {
    const { reading, bronze } = await read('id,Weight (kg)\n1,2.5', orders);
    const later = sourceOf({ id: 'integer', mass: { type: 'number', aliases: ['weight_kg'] }, absent: 'date' });
    const row = await withDatabase((session) =>
      session.one(`select *, typeof(absent) as type from (${typedRowsSql(later, reading, bronze)})`),
    );
    expect(row).toEqual({
      id: 1,
      mass: 2.5,
      absent: null,
      type: 'DATE',
      _batch: 1,
      _line: 2,
      situation_date: '2024-05-01',
      _cause: null,
      _reason: null,
    });
  });
});
