import { expect, test } from 'vitest';
import { readsExactly } from '../../engine/connectors/database/exact-types.js';
import { typedRowsSql } from '../../engine/parse/values/typed-rows.js';
import { bronzeByParseSettings } from '../../engine/bronze/bronze-rows.js';
import { read, withDatabase } from './harness.js';
import { sourceOf } from './sources.js';

const valuesOf = async (source, { reading, bronze }, cast = '') => {
  const sql = `select value${cast}::varchar as value from (${typedRowsSql(source, reading, bronze)}) where _cause is null order by _line`;
  return (await withDatabase((session) => session.all(sql))).map(({ value }) => value);
};

test.for([
  [{ type: 'integer' }, 'BIGINT', ['-9223372036854775808', '9223372036854775807', '0'], true],
  [{ type: 'integer', required: true }, 'UBIGINT', ['18446744073709551615'], false],
  [{ type: 'integer' }, 'DECIMAL(4,1)', ['1.5'], false],
  [{ type: 'integer', missing: ['-1'] }, 'INTEGER', ['-1'], false],
  [{ type: 'integer', range: [0, 9] }, 'INTEGER', ['10'], false],
  [{ type: 'decimal', scale: 2 }, 'DECIMAL(18,2)', ['-9999999999999999.99', '0.01'], true],
  [{ type: 'decimal', scale: 4 }, 'DECIMAL(2,2)', ['-0.99', '0'], true],
  [{ type: 'decimal', scale: 1 }, 'DECIMAL(18,2)', ['0.11'], false],
  [{ type: 'boolean' }, 'BOOLEAN', ['true', 'false'], true],
  [{ type: 'boolean', missing: ['false'] }, 'BOOLEAN', ['false'], false],
])(
  'a column declared as %j is taken to read a %s exactly only if its extremes stay as they are',
  async ([column, type, extremes, isExpected]) => {
    const source = sourceOf({ id: 'integer', value: column });
    const rows = await withDatabase((session) =>
      session.all(`select unnest(['${extremes.join("', '")}'])::${type}::varchar as text`),
    );
    const texts = rows.map(({ text }) => text);
    const batch = await read(['id,value', '99,', ...texts.map((text, id) => `${id},${text}`)].join('\n'), source);
    const values = await valuesOf(source, batch, `::${type}`);
    expect([readsExactly(source.columns[1], type), texts.every((text) => values.includes(text))]).toEqual([
      isExpected,
      isExpected,
    ]);
  },
);

test('stored rows are read by the declaration as it is now, and batches that are read alike share a query', async () => {
  const source = sourceOf({ id: 'integer', value: 'number' });
  const first = await read('id,value\n1,-999\n2,1.234', source);
  const edited = sourceOf({ id: 'integer', value: { type: 'number', missing: ['-999'] } });
  expect(await valuesOf(source, first)).toEqual(['-999.0', '1.234']);
  expect(await valuesOf(edited, first)).toEqual([null, '1.234']);

  const german = await read('id;value\n1;1.234', source, { decimalMark: ',' });
  expect(german.accepted).toEqual([{ id: 1, value: 1234 }]);

  const second = await read('id,value\n3,$5', source);
  const readings = [first.reading, second.reading];
  const entries = readings.map((reading, batch) => ({ batch, reading: JSON.stringify(reading) }));
  const [group, ...others] = bronzeByParseSettings('shop', 'orders', entries);
  expect(others).toEqual([]);
  expect(await valuesOf(source, { ...second, reading: group.reading })).toEqual(['5.0']);
});
