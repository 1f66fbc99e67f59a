import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { areCanonical, isCanonicalByType, canonicalMark } from '../../engine/parse/values/canonical-values.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import { withOwnWorkspace } from '../../engine/platform/kernels/workspace.js';
import { bronzeByParseSettings } from '../../engine/bronze/bronze-rows.js';
import { csvLine } from '../../engine/parse/layout/headers.js';
import { read, withDatabase } from './harness.js';
import { sourceOf } from './sources.js';

function isCanonical(plan, text) {
  return withOwnWorkspace(100_000, (workspace) => {
    // Digits follow the value, as those of the next one may.
    const bytes = workspace.take(Uint8Array, Buffer.byteLength(text) + 8);
    bytes.set(Buffer.from(`${text}11:11.11`));
    const span = workspace.take(Uint32Array, 2);
    span.set([bytes.byteOffset, bytes.byteOffset + bytes.length - 8]);
    return areCanonical(workspace, plan, span, 1);
  });
}

const valuesOf = (source, reading, bronze) =>
  withDatabase((session) =>
    session.all(
      `select value::varchar as value, _cause from (${typedRowsSql(source, reading, bronze)}) order by _line`,
    ),
  );

const joined = (...parts) => fc.tuple(...parts.map((part) => fc.constantFrom(...part))).map((each) => each.join(''));
const number = joined(
  ['', '', '-', '+'],
  ['0', '1', '7', '07', '99', '100', '999', '9007199254740993', '999999999999999999', '9999999999999999999', ''],
  ['', '', '', '.', '.0', '.1', '.25', '.125', '.00000000000000001', '.99999999999999999999', ',5'],
  ['', '', '', '', 'e1', 'E-05', 'e+2', 'e', 'e-', 'e400', ' '],
);
const moment = joined(
  ['2023', '2024', '1900', '2000', '1970', '0021', '9999', '24'],
  ['-01', '-02', '-04', '-08', '-12', '-13', '-00', '/01'],
  ['-01', '-28', '-29', '-30', '-31', '-32', '-00', '-1'],
  ['', ' 00:00:00', 'T23:59:59', ' 24:00:00', ' 10:60:00', ' 10:00:60', ' 10:00'],
  ['', '', '', '.', '.5', '.9999999', 'Z', '+02:00'],
);
const text = fc.string({
  unit: fc.constantFrom(...'aé e\u0301\u00A0\u200B\r\tà°ő日', 'NA', 'x'.repeat(15)),
  minLength: 1,
  maxLength: 4,
});

test.for([
  [{ type: 'integer' }, number],
  [{ type: 'integer', range: [-7, 99], missing: ['1'] }, number],
  [{ type: 'number' }, number],
  [{ type: 'number', range: [0.1, 100], required: true }, number],
  [{ type: 'decimal', scale: 2 }, number],
  [{ type: 'timestamp', offset: 'utc' }, moment],
  [{ type: 'date' }, moment],
  [
    { type: 'boolean', missing: ['0'] },
    joined(['true', 'True', 'TRUE', 'false', 'FALSE', 't', 'f', '1', '0', '2'], ['', ' ']),
  ],
  [{ type: 'text' }, text],
])('a cast of what is canonical as %j gives what the reader of every form gives', async ([column, values]) => {
  const source = sourceOf({ id: 'integer', value: column });
  const tried = [...new Set(fc.sample(values, { numRuns: 5000, seed: 1 }))];
  const canonical = tried.filter((value) => isCanonical(source.columns[1], value));
  expect(canonical.length).toBeGreaterThan(3);
  expect(canonical.length).toBeLessThan(tried.length);

  const lines = canonical.map((value, id) => csvLine([String(id), value], ','));
  const { reading, bronze, warnings } = await read(['id,value', ...lines].join('\n'), source);
  expect([reading.canonical.length, warnings]).toEqual([2, []]);
  const careful = await valuesOf(source, { ...reading, canonical: undefined }, bronze);
  expect(careful.filter(({ value, _cause }) => value === null || _cause)).toEqual([]);
  expect(await valuesOf(source, reading, bronze)).toEqual(careful);
});

test.for([
  [{ type: 'integer' }, 'BIGINT', ['-9223372036854775808', '9223372036854775807', '0'], true],
  [{ type: 'integer', required: true }, 'UBIGINT', ['18446744073709551615'], false],
  [{ type: 'integer' }, 'DECIMAL(4,1)', ['1.5'], false],
  [{ type: 'integer', missing: ['-1'] }, 'INTEGER', ['-1'], false],
  [{ type: 'integer', range: [0, 9] }, 'INTEGER', ['10'], false],
  [{ type: 'decimal', scale: 2 }, 'DECIMAL(18,2)', ['-9999999999999999.99', '0.01'], true],
  [{ type: 'decimal', scale: 4 }, 'DECIMAL(2,2)', ['-0.99', '0'], true],
  [{ type: 'decimal', scale: 4 }, 'DECIMAL(18,2)', ['9999999999999999.99'], false],
  [{ type: 'decimal', scale: 1 }, 'DECIMAL(18,2)', ['0.11'], false],
  [{ type: 'boolean' }, 'BOOLEAN', ['true', 'false'], true],
  [{ type: 'boolean', missing: ['false'] }, 'BOOLEAN', ['false'], false],
])(
  'a column declared as %j is canonical from a %s only if a cast reads its extremes rightly',
  async ([column, type, extremes, isExpected]) => {
    const source = sourceOf({ id: 'integer', value: column });
    const texts = await withDatabase((session) =>
      session.all(`select unnest(['${extremes.join("', '")}'])::${type}::varchar as text`),
    );
    const { reading, bronze } = await read(
      ['id,value', ...texts.map(({ text }, id) => `${id},${text}`)].join('\n'),
      source,
    );
    const plan = source.columns[1];
    const cast = await valuesOf(source, { ...reading, canonical: [canonicalMark({ plan, raw: '"value"' })] }, bronze);
    const careful = await valuesOf(source, { ...reading, canonical: undefined }, bronze);
    expect([isCanonicalByType(plan, type), isDeepStrictEqual(cast, careful)]).toEqual([isExpected, isExpected]);
  },
);

test('a column stops being canonical when its declaration changes, a decimal comma is found, or a batch beside it is not', async () => {
  const source = sourceOf({ id: 'integer', value: 'number' });
  const first = await read('id,value\n1,-999\n2,1.234', source);
  const edited = sourceOf({ id: 'integer', value: { type: 'number', missing: ['-999'] } });
  const values = async (...args) => (await valuesOf(...args)).map(({ value }) => value);
  expect(await values(source, first.reading, first.bronze)).toEqual(['-999.0', '1.234']);
  expect(await values(edited, first.reading, first.bronze)).toEqual([null, '1.234']);

  const german = await read('id;value\n1;1.234', source, { decimalMark: ',' });
  expect(german.accepted).toEqual([{ id: 1, value: 1234 }]);

  const second = await read('id,value\n3,$5', source);
  const entries = [first, second].map(({ reading }, batch) => ({ batch, reading: JSON.stringify(reading) }));
  const [group, ...others] = bronzeByParseSettings('shop', 'orders', entries);
  expect([group.reading.canonical.length, others]).toEqual([1, []]);
  expect(await values(source, group.reading, second.bronze)).toEqual(['5.0']);
});
