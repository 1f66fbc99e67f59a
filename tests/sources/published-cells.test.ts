import fc from 'fast-check';
import { expect, test } from 'vitest';
import { usePrices } from './prices.js';

const shared = usePrices();

// Each cell is made from its meaning, so that no parser says what is right. `value` is that meaning as Postgres writes
// it, or undefined where no value of the column has it. Cells of different `notation` must never be published together.
const cell = (text, value, notation?) => ({ text, value, notation });
const same = (text) => cell(text, text);
const meaningless = (...texts) => fc.constantFrom(...texts).map((text) => cell(text, undefined));
const digits = (length) => fc.string({ unit: fc.constantFrom(...'123456789'), minLength: length, maxLength: length });
const whole = fc.integer({ min: -99_999, max: 99_999 }).filter(Boolean);
const iso = (ms) => new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
const moment = fc.integer({ min: -20 * 365 * 1440, max: 79 * 365 * 1440 }).map((minute) => minute * 60_000);
const day = moment.map((ms) => iso(ms).slice(0, 10));
const zoned = fc.tuple(moment, fc.integer({ min: -11, max: 11 })).map(([ms, hours]) => {
  const offset = `${hours < 0 ? '-' : '+'}${String(Math.abs(hours)).padStart(2, '0')}:00`;
  return cell(iso(ms + hours * 3_600_000).replace(' ', 'T') + offset, iso(ms), 'zoned');
});
const local = moment.map((ms) => cell(iso(ms), iso(ms), 'local'));
const money = (sign) => fc.tuple(whole, digits(2)).map(([a, b]) => cell(`${a}.${b} ${sign}`, `${a}.${b}`, sign));
const fraction = (suffix) => fc.tuple(whole, suffix).map(([a, b]) => `${a}.${b}`);

/** `usual` cells must be published, `odd` ones may be, and a `stray` is in another notation. */
const COLUMNS = {
  note: {
    type: 'text',
    usual: fc
      .constantFrom('NA', 'N/A', 'null', 'NULL', 'nan', 'None', '-', '007', '1e5', 'TRUE', 'a, "b"', 'é')
      .map(same),
    odd: meaningless('a\0b'),
  },
  units: {
    type: 'integer',
    usual: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => same(String(value))),
    odd: fc.oneof(
      meaningless('1.5', '0x10', '1_000', '5 k', '1e-1', '9223372036854775808', 'inf', '12abc'),
      whole.map((value) => cell(`${value}.0`, String(value))),
    ),
  },
  amount: {
    type: 'decimal',
    usual: money('USD'),
    odd: fc.oneof(fraction(digits(4)), fc.constantFrom('0.0049', '1e-3', '1e40', 'free')).map((text) => cell(text)),
    stray: fc.oneof(money('EUR'), money('JPY')),
  },
  rate: {
    type: 'number',
    usual: fraction(digits(5)).map((text) => cell(text, text, 'bare')),
    odd: meaningless('1e999', '1e-999', '9007199254740993', '1.2.3', '<5', 'infinity'),
    stray: digits(2).map((text) => cell(`${text}%`, `0.${text}`, '%')),
  },
  born: {
    type: 'date',
    usual: day.map(same),
    odd: fc.oneof(
      meaningless('19723', '1700000000', '2023-02-30', '0000-00-00', '2024-01-01 10:30', 'soon'),
      day.map((text) => cell(`${text.slice(5, 7)}/25/${text.slice(2, 4)}`, `${text.slice(0, 8)}25`)),
      day.map((text) => cell(`${text}Z`, text)),
    ),
  },
  seen: {
    type: 'timestamp',
    usual: zoned,
    odd: meaningless('946684800000', '45000.5', '45:00.0', '2024-01-01T10:00:00.1234567Z', '2024-01-01T25:00Z'),
    stray: local,
  },
  paid: {
    type: 'boolean',
    usual: fc.constantFrom(same('true'), same('false'), cell('Yes', 'true'), cell('0', 'false')),
    odd: meaningless('2', 'maybe', '-1'),
  },
};
const names = Object.keys(COLUMNS);
const eachColumn = (valueOf) => Object.fromEntries(names.map((name) => [name, valueOf(COLUMNS[name])]));
const oneCell = (kind) =>
  fc.oneof(...names.filter((name) => COLUMNS[name][kind]).map((name) => fc.record({ [name]: COLUMNS[name][kind] })));

const row = fc.record({
  id: fc.noBias(fc.integer({ min: 1, max: 400 })),
  usual: fc.record(eachColumn(({ usual }) => fc.option(usual, { nil: cell('', null), freq: 10 }))),
  odd: fc.oneof({ arbitrary: fc.constant(undefined), weight: 5 }, oneCell('odd')),
});
const file = fc.record({
  rows: fc.array(row, { minLength: 120, maxLength: 120 }),
  stray: fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, oneCell('stray')),
  isJson: fc.boolean(),
});

function textOf(rows, isJson) {
  const lines = rows.map(({ id, cells }) => [String(id), ...names.map((name) => cells[name].text)]);
  const header = ['id', ...names];
  const json = (line) => JSON.stringify(Object.fromEntries(header.map((name, at) => [name, line[at]])));
  const csv = (line) => line.map((text) => `"${text.replaceAll('"', '""')}"`).join();
  return (isJson ? lines.map(json) : [header, ...lines].map(csv)).join('\n');
}

test('with no option set, each published cell is the cell that was sent, or its row is in quarantine', async () => {
  let pipelines = 0;
  const property = fc.asyncProperty(fc.array(file, { minLength: 3, maxLength: 3 }), async (files) => {
    const name = `cells_${++pipelines}`;
    const table = shared.pipeline(name, { columns: { id: 'integer', ...eachColumn(({ type }) => type) }, key: ['id'] });
    const latest = new Map();
    for (const [index, { rows: drawn, stray, isJson }] of files.entries()) {
      const rows = drawn.map(({ id, usual, odd }) => ({ id, odd, cells: { ...usual, ...odd } }));
      if (stray && index > 0) Object.assign(rows[0].cells, stray);
      const fileName = `${index}.${isJson ? 'jsonl' : 'csv'}`;
      const { status } = await table.send(fileName, textOf(rows, isJson));
      expect(status).toBe(stray && index > 0 ? 'failed' : 'completed');
      const lines = await shared.stack.lake(`select line from ${name}.quarantine where file = '${fileName}'`);
      const quarantined = new Set(lines.map(([line]) => rows[line - (isJson ? 1 : 2)]));
      for (const sent of rows) {
        if (!quarantined.has(sent)) latest.set(sent.id, sent.cells);
        else if (status === 'completed' && !sent.odd)
          expect(rows.filter(({ id }) => id === sent.id).length).toBeGreaterThan(1);
      }
    }
    const expected = [...latest].sort(([a], [b]) => a - b);
    expect(await table.published(`id, ${names.map((column) => `${column}::text`)}`)).toEqual(
      expected.map(([id, cells]) => [id, ...names.map((column) => cells[column].value)]),
    );
    for (const column of names)
      expect(new Set(expected.flatMap(([, cells]) => cells[column].notation ?? [])).size).toBeLessThan(2);
  });
  await fc.assert(property, { seed: 5, numRuns: 4, endOnFailure: true });
});
