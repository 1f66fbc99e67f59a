import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { singleFile } from '../../engine/connectors/files/connector.js';
import { stageInput } from '../../engine/connectors/stage-input.js';
import { headerLine } from '../../engine/parse/layout/headers.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { read, saved, stageAll, stageOptions, withDatabase } from './harness.js';
import { orders, required, sourceOf } from './sources.js';

const notes = sourceOf({ id: required('integer'), note: 'text', tail: 'text' });

describe('records', () => {
  test('lines are physical, across blank lines, quoted breaks and mixed line ends', async () => {
    const batch = await read(
      'Report\r\n\r\nid,note,tail\n1,"a\r\nb",x\r\r,,\n2,short\n3,c,x,y\r\nid,note,tail\n4,d,x',
      notes,
    );
    expect(batch.lines).toEqual([4, 11]);
    expect(batch.rejected.map(({ line, stage, cause, raw }) => [line, stage, cause, raw])).toEqual([
      [8, 'shape', 'Too few fields', '2,short'],
      [9, 'shape', 'Too many fields', '3,c,x,y'],
    ]);
    expect(batch.rows).toEqual({ read: 4, accepted: 2, quarantined: 2 });
  });

  test('a quote that never closes costs one row, not the rows after it', async () => {
    const batch = await read('id,note,tail\n1,"open,x\n2,b,x\n3,"c",x\n4,d,"cut', notes);
    expect(batch.lines).toEqual([3, 4]);
    expect(batch.rejected.map(({ line }) => line)).toEqual([2, 5]);
  });

  test('quotes as people and Spark write them are read', async () => {
    const lines = [
      'id,note,tail',
      '1,5" pipe,x',
      '2, "a, b" ,x',
      '3,"say \\"hi\\", ok",x',
      '4,"Big" one,x',
      '5,"C:\\",x',
      '6,"a""b",x',
    ];
    expect((await read(lines.join('\n'), notes)).accepted.map(({ note }) => note)).toEqual([
      '5" pipe',
      'a, b',
      'say "hi", ok',
      '"Big" one',
      'C:\\',
      'a"b',
    ]);
  });

  test('a stray separator is caught even where it only pushes out an empty field', async () => {
    expect((await read('id,note,tail\n1,a,\n2,b,c,\n3,d,', notes)).lines).toEqual([2, 4]);
    expect((await read('id,note,tail,\n1,a,x,\n2,b,c,x\n3,d,x,', notes)).lines).toEqual([2, 4]);
  });

  test('a large file keeps its line numbers across parts, and a late byte that is not UTF-8 is found', async () => {
    const rows = Array.from({ length: 1_100_000 }, (_, id) => (id % 2 ? `${id},"a\r\nb",x` : `${id},a,x`));
    const content = Buffer.from(['id,note,tail', ...rows, '1100000,caf\xe9 \x80,x'].join('\r\n'), 'latin1');
    await expect(read(content, notes)).rejects.toThrow(/line 1,650,002: the text is not UTF-8.*--encoding/);
    const batch = await read(content, { ...notes, read: { encoding: 'windows-1252' } });
    expect(batch.parts.length).toBeGreaterThan(1);
    expect(batch.rows).toEqual({ read: 1_100_001, accepted: 1_100_001, quarantined: 0 });
    const found = await withDatabase((session) =>
      session.one(
        `select bool_and(_line = 2 + id::int + id::int // 2) as numbered, arg_max(note, _line) as note from ${batch.bronze}`,
      ),
    );
    expect(found).toEqual({ numbered: true, note: 'café €' });
  });

  test('a file in two encodings is refused, and a declared encoding leaves UTF-8 files alone', async () => {
    const stray = Buffer.concat([Buffer.from('id,note,tail\n1,Zoë Müller,'), Buffer.from([0xe9])]);
    await expect(read(stray, notes)).rejects.toThrow('line 2: the text is not UTF-8');
    const western = { ...notes, read: { encoding: 'windows-1252' } };
    expect((await read('id,note,tail\n1,Zoë,x', western)).accepted[0]!.note).toBe('Zoë');
    // These three bytes happen to be a Chinese character in UTF-8.
    const french = iconv.encode('id,note,tail\n1,«\u00A0a,b\n2,café\u00A0»,x', 'windows-1252');
    expect((await read(french, western)).accepted[1]!.note).toBe('café\u00A0»');
    const russian = iconv.encode('id,note,tail\n1,Новый заказ,x', 'windows-1251');
    expect((await read(russian, notes, { encoding: 'windows-1251' })).accepted[0]!.note).toBe('Новый заказ');
  });
});

describe('headers', () => {
  test('unknown columns are kept under names that cannot clash', async () => {
    const batch = await read(',ID,_line,situation_date,id,unitCost,"a""b",温度\n0,1,a,b,c,d,e,f', orders);
    expect(batch.columns).toEqual([
      'column_1',
      'id',
      'line',
      'situation_date_2',
      'id_2',
      'unit_cost',
      'a_b',
      'column_8',
    ]);
    expect(batch.accepted).toEqual([{ id: 1, item: null, price: null, day: null }]);
    expect(batch.warnings.join()).toMatch(/id twice.*does not declare _line, situation_date, unitCost/);
  });

  test('the first row of a file without a header is data, even when a header follows', async () => {
    const source = { ...notes, header: 'optional' as const };
    expect((await read('1,a,x\n2,b,y', source)).lines).toEqual([1, 2]);
    expect((await read('1,a,x\nid,note,tail\n2,b,y', source)).lines).toEqual([1, 3]);
    await expect(read('1,a,x\n2,b,y', notes)).rejects.toThrow('matches no source');
  });

  test('a file goes to the source that it matches, and a tie needs --source', async () => {
    const sources = [orders, { ...notes, name: 'notes' }];
    expect((await stageAll(saved('note,id\na,1'), sources))[0]!.source).toBe('notes');
    await expect(stageAll(saved('id\n1'), sources)).rejects.toThrow('--source');
    expect((await stageAll(saved('id\n1'), sources, { source: 'notes' }))[0]!.source).toBe('notes');
  });

  test('quarantined rows can be fixed under their header and sent again', async () => {
    const batch = await read('ID;Item;Price\n1;a;1,5\nx;"b;""c""";2,5\n3;d', orders);
    const exported = [headerLine(batch.reading), ...batch.rejected.map(({ raw }) => raw)].join('\n');
    const fixed = await read(`${exported.replace('x;', '2;')};3,5`, orders);
    expect(fixed.accepted.map(({ item, price }) => [item, price])).toEqual([
      ['b;"c"', 2.5],
      ['d', 3.5],
    ]);
  });
});

describe('refusals', () => {
  test.each([
    ['an empty file', '', /file.csv is empty/],
    ['a file of blank lines', '\uFEFF\n \n', /file.csv is empty/],
    ['a missing required column', 'item,price\na,1', /lacks the column id/],
    ['a file of another pipeline', 'a,b\n1,2', /matches no source of shop. Its columns are a, b/],
    ['a binary file', Buffer.from(Array.from({ length: 4000 }, (_, index) => (index * 37) % 256)), /is a binary file/],
    ['a web page', '<!DOCTYPE html><html></html>', /is a web page/],
    ['a gzip file that was cut short', gzipSync('id\n1\n'.repeat(99)).subarray(0, 20), /damaged or incomplete/],
    ['a damaged Parquet file', 'PAR1 and no more than that', /damaged or incomplete/],
    ['an endless line', `id,item\n1,a\n2,${'x'.repeat(5_000_000)}`, /line 3: the line is longer than the limit/],
    ['too many columns', `id,item${',c'.repeat(2000)}`, /2,002 columns/],
  ])('%s gets one clear message', async (_, content, message) => {
    const error: unknown = await read(content, orders).catch((caught: unknown) => caught);
    expect(error).toBeInstanceOf(HeadraceError);
    expect(String(error)).toMatch(message);
  });

  test('a file with too many rejects is held, but never for one row', async () => {
    const file = 'id,item\n1,a\nx,b\ny,c\n4';
    expect((await read(file, orders)).held).toMatch(
      /3 of its 4 rows.*25%.\n {2}2 rows like line 3: id is "x".*\n {2}1 row.*\n.*--max-rejected/,
    );
    expect((await read(file, orders, { maxRejectedShare: 0.75 })).held).toBeUndefined();
    expect((await read('id,item\n1', orders)).held).toBeUndefined();
  });

  test('a header without rows is an empty batch', async () => {
    expect(await read('id,item\n', orders)).toMatchObject({
      parts: [],
      rows: { read: 0 },
      warnings: [expect.stringContaining('no rows')],
    });
  });

  test('a refused or cancelled file leaves nothing staged', async () => {
    const options = stageOptions([orders]);
    await expect(
      withDatabase((session) => stageInput(session, singleFile, saved('id,day\n1,1/2/2024'), options)),
    ).rejects.toThrow();
    const stop = new AbortController();
    options.nextBatch = async () => (stop.abort(new Error('Stopped')), 1);
    await expect(
      withDatabase((session) => stageInput(session, singleFile, saved('id\n1'), options), stop.signal),
    ).rejects.toThrow('Stopped');
    expect(readdirSync(options.folder)).toEqual([]);
  });
});

test('content that was ingested before is known under any name or packing', async () => {
  const { hash } = await read('id\n1', orders);
  const options = { ...stageOptions([orders]), knownAs: (other) => (other.hash === hash ? 1 : undefined) };
  const again = await withDatabase((session) =>
    stageInput(session, singleFile, saved(gzipSync('id\n1'), 'copy.gz'), options),
  );
  expect(again).toMatchObject([{ kind: 'known', file: 'copy.gz', hash }]);
});
