import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { DEFAULT_MISSING_WORDS } from '../../engine/definition/source.js';
import { workbookOf } from './archives.js';
import { read } from './harness.js';
import { required, sourceOf } from './sources.js';

const PLACEHOLDERS = ['-', ':', '..', '***'];
const missing = [...DEFAULT_MISSING_WORDS, ...PLACEHOLDERS];
const two = (number) => String(number).padStart(2, '0');
const fullWidth = (text) => text.replace(/[\d.]/g, (sign) => String.fromCharCode(sign.charCodeAt(0) + 0xfee0));
const csv = (rows, separator = ',') =>
  rows.map((row) => row.map((cell) => (/[,;]/.test(cell) ? `"${cell}"` : cell)).join(separator)).join('\n');
const RUNS = { seed: 4, numRuns: 20, endOnFailure: true };

/** For each column, the ways to write a value. The first is how it reads back. */
const FORMS = {
  amount: [
    (cents) => (cents / 100).toFixed(2),
    (cents) => (cents / 100).toLocaleString('en-US', { style: 'currency', currency: 'USD' }),
    (cents) =>
      (cents / 100).toLocaleString('en-US', { style: 'currency', currency: 'EUR', currencySign: 'accounting' }),
    (cents) => `${(cents / 100).toFixed(2)} CHF`,
    (cents) => fullWidth((cents / 100).toFixed(2)),
  ],
  share: [(n) => String(n / 1000), (n) => `${n / 10}%`, (n) => `${n / 10} %`],
  month: [
    (n) => `${2000 + n}-${two((n % 4) * 3 + 1)}-01`,
    (n) => `${2000 + n}-${two((n % 4) * 3 + 1)}`,
    (n) => `${2000 + n}-Q${(n % 4) + 1}`,
    (n) => `${['Jan', 'Apr', 'Jul', 'Oct'][n % 4]}-${two(n)}`,
    (n) => `${2000 + n}年${(n % 4) * 3 + 1}月`,
    (n) => String(Date.UTC(2000 + n, (n % 4) * 3) / 86_400_000 + 25_569),
  ],
  seen: [(s) => new Date(s * 1000).toISOString().slice(0, 19).replace('T', ' '), String, (s) => `${s}000`],
  opens: [
    (m) => `${two(Math.floor(m / 60))}:${two(m % 60)}:00`,
    (m) => `${Math.floor(m / 60)}:${two(m % 60)}`,
    (m) => `${Math.floor(m / 60) % 12 || 12}:${two(m % 60)} ${m < 720 ? 'AM' : 'pm'}`,
  ],
  worked: [
    (m) => `${two(Math.floor(m / 60))}:${two(m % 60)}:00`,
    (m) => `${Math.floor(m / 60)} h ${m % 60} min`,
    (m) => `PT${Math.floor(m / 60)}H${m % 60}M`,
  ],
};
const NAMES = Object.keys(FORMS);
const TYPES = {
  amount: { type: 'decimal', unit: 'any' },
  share: { type: 'number', unit: 'any' },
  month: { type: 'date', epoch: 'spreadsheet' },
  seen: { type: 'timestamp', epoch: 'auto' },
  opens: { type: 'time' },
  worked: { type: 'duration' },
};
const shifts = sourceOf({
  id: required('integer'),
  ...Object.fromEntries(NAMES.map((name) => [name, { ...TYPES[name], missing }])),
});
const between = (min, max) => fc.option(fc.integer({ min, max }));

const CONTAINERS = {
  csv: (rows) => csv(rows),
  workbook: (rows) => workbookOf({ Shifts: rows }),
  'JSON grid': (rows) => JSON.stringify(rows),
  'JSON array': (rows) => JSON.stringify(objectsOf(rows), null, 2),
  'JSON envelope': (rows) => JSON.stringify({ page: 1, links: [{ rel: 'self' }], result: { rows: objectsOf(rows) } }),
};
const objectsOf = ([names, ...rows]) => rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));

test('money, shares, periods, epochs, times and durations read back equal in any form and container', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.tuple(
          between(-1e9, 1e9),
          between(1, 999),
          between(0, 49),
          between(1e9, 19e8),
          between(0, 1439),
          between(0, 6000),
        ),
        { minLength: 6, maxLength: 12 },
      ),
      fc.nat(),
      fc.constantFrom(...PLACEHOLDERS),
      fc.constantFrom(...Object.keys(CONTAINERS)),
      async (rows, shift, placeholder, container) => {
        // Each row takes the next form, so that every file has them all.
        const cell = (value, column, row) => {
          const forms = FORMS[NAMES[column]];
          return value === null ? placeholder : forms[(row + shift) % forms.length](value);
        };
        const cells = rows.map((values, row) => [String(row + 1), ...values.map((value, at) => cell(value, at, row))]);
        const batch = await read(CONTAINERS[container]([['id', ...NAMES], ...cells]), shifts);
        const plain = (value, name) => (name === 'amount' ? Number(value).toFixed(2) : String(value));
        expect(
          batch.accepted.map((row) => NAMES.map((name) => (row[name] === null ? null : plain(row[name], name)))),
        ).toEqual(
          rows.map((values) => values.map((value, at) => (value === null ? null : FORMS[NAMES[at]][0](value)))),
        );
      },
    ),
    RUNS,
  ));

const AREAS = {
  'utf-8': ['Alder', 'Birch', 'Cedar', 'Dogwood', 'Elm'],
  shift_jis: ['北海道のまち', '青森県のむら', '東京都のしま', '大阪府のまち', '沖縄県のしま'],
  gbk: ['北京市中心地区', '上海市中心地区', '广东省的大城市', '四川省的大城市', '中国其他地区'],
};
const PREAMBLES = [
  [],
  [['Table 1. Trees by area']],
  [['# Trees, counted; yearly']],
  [['Account', '12345'], ['Period', 'March'], []],
];
const NOTES = [[], [['Source: a survey, 2024']], [[], ['1) Figures are rounded to whole trees.']]];
const trees = sourceOf(
  { area: 'text', year: 'integer', trees: { type: 'number', missing }, flag: { type: 'text', flagOf: 'trees' } },
  { key: ['area', 'year'], unpivot: { period: 'year', value: 'trees' } },
);

test('a statistical table reads back equal in any layout', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        counts: fc.array(fc.array(fc.integer({ min: 10, max: 999 }), { minLength: 3, maxLength: 3 }), {
          minLength: 5,
          maxLength: 5,
        }),
        shape: fc.constantFrom('long', 'long with units', 'wide', 'wide under a group'),
        preamble: fc.constantFrom(...PREAMBLES),
        notes: fc.constantFrom(...NOTES),
        hasTotal: fc.boolean(),
        hasFlag: fc.boolean(),
        encoding: fc.constantFrom(...Object.keys(AREAS)),
        separator: fc.constantFrom(',', ';', '\t', 'workbook'),
      }),
      async ({ counts, shape, preamble, notes, hasTotal, hasFlag, encoding, separator }) => {
        const [areas, years] = [AREAS[encoding], [2021, 2022, 2023]];
        const rows = areas.flatMap((area, row) =>
          years.map((year, at) => ({
            area,
            year,
            trees: counts[row][at],
            flag: hasFlag && row === 2 && at === 1 ? 'p' : null,
          })),
        );
        const cell = ({ trees, flag }) => (flag ? `${trees} ${flag}` : trees);
        const sum = (some) => some.reduce((total, { trees }) => total + trees, 0);
        const isLong = shape.startsWith('long');
        const header = {
          long: [['Area', 'Year', 'Trees']],
          'long with units': [
            ['Area', 'Year', 'Trees'],
            ['', 'year', '(count)'],
          ],
          wide: [['Area', ...years]],
          'wide under a group': [
            ['Area', 'Trees', '', ''],
            ['', ...years],
          ],
        }[shape];
        const body = isLong
          ? rows.map((row) => [row.area, row.year, cell(row)])
          : areas.map((area) => [area, ...rows.filter((row) => row.area === area).map(cell)]);
        const total = isLong
          ? ['Total', '', sum(rows)]
          : ['Total', ...years.map((year) => sum(rows.filter((row) => row.year === year)))];
        const lines = [...preamble, ...header, ...body, ...(hasTotal ? [total] : []), ...notes];
        const batch = await read(
          separator === 'workbook' ? workbookOf({ Trees: lines }) : iconv.encode(csv(lines, separator), encoding),
          { ...trees, read: { encoding } },
        );
        expect(batch.accepted).toEqual(rows);
        expect(batch.rejected.map(({ stage }) => stage)).toEqual(hasTotal ? ['total'] : []);
        const skips = batch.warnings.filter((warning) => warning.includes('skipped'));
        expect(skips).toHaveLength(
          [preamble.length > 0, shape === 'long with units', notes.length > 0].filter(Boolean).length,
        );
      },
    ),
    RUNS,
  ));
