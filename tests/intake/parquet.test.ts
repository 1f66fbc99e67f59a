import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csvLine } from '../../engine/parse/layout/headers.js';
import { RecordBuffer } from '../../engine/parse/parquet/record-buffer.js';
import { writeRecords } from '../../engine/parse/parquet/write-records.js';
import { scratchFiles } from '../../engine/parse/parts.js';
import { newFolder, withDatabase } from './harness.js';

const quoted = (fields, separator) => fields.map((field) => `"${field.replaceAll('"', '""')}"`).join(separator);

/** Writes the rows, and gives what DuckDB reads: the rows, and each column's bounds in each row group. */
async function roundTrip(rows, { separator = ',', lineOf = csvLine, groupRows = Infinity } = {}) {
  const files = scratchFiles(
    newFolder(),
    rows[0].map((_, index) => `c${index}`),
  );
  const buffer = new RecordBuffer();
  async function* groups() {
    for (const [index, row] of rows.entries()) {
      // What follows a record in its block must not be taken for part of it.
      const block = Buffer.from(`${lineOf(row, separator)}"x${separator}`);
      buffer.add(2 ** 32 - 5 + index, block, 0, block.length - 3);
      if (buffer.isFull || buffer.rows >= groupRows || index === rows.length - 1) yield buffer.take();
    }
  }
  return withDatabase(async (session) => {
    await writeRecords({ groups: groups(), buffer, separator }, files, session.signal);
    const paths = /\[.*\]/.exec(files.relation)[0];
    const read = await session.all(`from ${files.relation} order by _line`);
    expect(read.map(({ _batch, _line, situation_date }) => `${_batch} ${_line} ${situation_date}`).join()).toBe(
      rows.map((_, index) => `0 ${2 ** 32 - 5 + index} 1970-01-01`).join(),
    );
    const chunks = await session.all(`
      select stats_min_value as least, stats_max_value as greatest, stats_null_count as nulls, encodings
      from parquet_metadata(${paths}) where column_id >= 3`);
    return { values: read.map((row) => Object.values(row).slice(3)), chunks, files };
  });
}

const nulled = (rows) => rows.map((row) => row.map((value) => value || null));
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

test('any text reads back equal from the Parquet that we write, within the bounds that it records', async () => {
  const piece = fc.constantFrom(...'ab ,;"\n\r\\é€\u{10FFFF}', '0123456789abcdef', 'x'.repeat(250));
  const text = fc.string({ unit: piece, maxLength: 6 });
  const column = fc.oneof(
    fc.constant(text),
    fc.array(text, { minLength: 1, maxLength: 9 }).map((few) => fc.constantFrom(...few)),
  );
  const table = fc
    .array(column, { minLength: 1, maxLength: 5 })
    .chain((columns) => fc.array(fc.tuple(...columns), { minLength: 1, maxLength: 300, size: 'max' }));
  const style = fc.record({ separator: fc.constantFrom(',', ';', '\t'), lineOf: fc.constantFrom(csvLine, quoted) });
  await fc.assert(
    fc.asyncProperty(table, style, async (rows, options) => {
      const { values, chunks } = await roundTrip(rows, options);
      expect(values).toEqual(nulled(rows));
      for (const [index, { least, greatest, nulls }] of chunks.entries()) {
        const filled = rows.flatMap((row) => row[index] || []).sort(byBytes);
        expect(nulls).toBe(rows.length - filled.length);
        if (filled.length === 0) continue;
        expect(byBytes(least, filled[0])).toBeLessThanOrEqual(0);
        expect(byBytes(greatest, filled.at(-1))).toBeGreaterThanOrEqual(0);
      }
    }),
    { numRuns: Number(process.env.PARQUET_RUNS ?? 60) },
  );
});

test('many rows keep their order and values over threads, row groups and parts, and shrink', async () => {
  const rows = Array.from({ length: 60_000 }, (_, row) => [
    `id-${row}`,
    row % 7 ? `a name that is longer than one vector ${(row * row) % 997}` : '',
    row === 40_000 ? 'long '.repeat(300_000) : (Math.imul(row, 0x9e3779b1) >>> 0).toString(36).repeat(3),
    '',
  ]);
  const { values, chunks, files } = await roundTrip(rows, { groupRows: 3001 });
  expect(JSON.stringify(values) === JSON.stringify(nulled(rows))).toBe(true);
  expect(files.parts.length).toBe(2);
  expect(chunks.slice(0, 2).map(({ encodings }) => encodings.includes('DICTIONARY'))).toEqual([false, true]);
  const bytes = [...files.relation.matchAll(/'([^']+)'/g)].map(([, path]) => readFileSync(path).length);
  expect(bytes[0] + bytes[1]).toBeLessThan(JSON.stringify(rows).length / 3);
});
