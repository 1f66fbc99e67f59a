import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { listInputs } from '../../engine/parse/inputs.js';
import { HeadraceError } from '../../engine/platform/support/errors.js';
import { literal } from '../../engine/platform/support/sql.js';
import { workbookOf, zipOf } from './archives.js';
import { newFolder, read, saved, stageAll, withDatabase } from './harness.js';
import { orders } from './sources.js';

afterEach(() => void vi.unstubAllEnvs());

test('a folder gives its files in natural order, without clutter', async () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'more'));
  for (const name of ['day10.csv', 'day2.csv', 'more/a.csv', '.DS_Store', '~$a.xlsx', '_SUCCESS', 'b.csv.part']) {
    writeFileSync(join(folder, name), '');
  }
  symlinkSync(folder, join(folder, 'more/loop'));
  expect((await listInputs([folder, newFolder()])).map((path) => relative(folder, path))).toEqual([
    'day2.csv',
    'day10.csv',
    'more/a.csv',
  ]);
  await expect(listInputs([join(folder, 'absent.csv')])).rejects.toThrow(/no file or folder at .*absent.csv/);
});

describe('archives', () => {
  test('each table in a zip is a batch, and copies and foreign files are passed over', async () => {
    const zip = zipOf({
      'b10.csv': 'id\n2',
      'b9.csv.gz': gzipSync('id\n1'),
      'copy.csv': 'id\n2',
      'about.txt': 'Hello',
      '__MACOSX/._b10.csv': 'x',
    });
    const batches = await stageAll(saved(zip, 'all.zip'), [orders]);
    expect(batches.map(({ file, accepted }) => [file, accepted[0]!.id])).toEqual([
      ['all.zip/b9.csv.gz', 1],
      ['all.zip/b10.csv', 2],
    ]);
    expect(batches[0]!.warnings).toEqual([expect.stringContaining('Skipped: all.zip/about.txt')]);
  });

  test('a zip with a changed byte is refused', async () => {
    const zip = zipOf({ 'a.csv': 'id\n1234' });
    zip.write('9', zip.indexOf('1234'));
    await expect(read(zip, orders)).rejects.toThrow('damaged');
  });

  test('unpacking stops at the size limit', async () => {
    vi.stubEnv('HEADRACE_MAX_INPUT_GB', '0.000001');
    const content = `id\n${'1\n'.repeat(1000)}`;
    for (const packed of [gzipSync(content), zipOf({ 'a.csv': content })]) {
      await expect(read(packed, orders)).rejects.toThrow('HEADRACE_MAX_INPUT_GB');
    }
  });
});

describe('workbooks', () => {
  const sheet = [
    ['Orders'],
    [],
    [null, 'id', 'item', 'day', 'price'],
    [null, 1, 'a\nb', { day: 45322 }, 1.234],
    [null, 2, 'c'],
  ];

  test('cells are read by their format, and lines are the rows of the sheet', async () => {
    const batch = await read(workbookOf({ Notes: [['About']], Data: sheet }), orders);
    expect(batch.accepted).toEqual([
      { id: 1, item: 'a\nb', price: 1.234, day: '2024-01-31' },
      { id: 2, item: 'c', price: null, day: null },
    ]);
    expect(batch.lines).toEqual([4, 5]);
  });

  test('the 1904 calendar of old Macs is honoured', async () => {
    expect((await read(workbookOf({ Data: sheet }, 'date1904="1"'), orders)).accepted[0]!.day).toBe('2028-02-01');
  });

  test('--sheet picks one sheet', async () => {
    const book = saved(workbookOf({ May: [['id'], [1]], June: [['id'], [2]] }), 'book.xlsx');
    expect((await stageAll(book, [orders])).map(({ file }) => file)).toEqual(['book.xlsx/May', 'book.xlsx/June']);
    expect((await stageAll(book, [orders], { sheet: 'june' })).map(({ accepted }) => accepted[0]!.id)).toEqual([2]);
    await expect(stageAll(book, [orders], { sheet: 'Juen' })).rejects.toThrow('Did you mean June?');
  });
});

test('JSON Lines are read by key, and a broken line is quarantined', async () => {
  const batch = await read('{"id":1,"item":{"a":[1]}}\n\n{"id":2,"ite\n{"price":1.5,"id":3,"a/b":null}\n', orders);
  expect(batch.accepted).toEqual([
    { id: 1, item: '{"a":[1]}', price: null, day: null },
    { id: 3, item: null, price: 1.5, day: null },
  ]);
  expect(batch.lines).toEqual([1, 4]);
  expect(batch.rejected).toMatchObject([{ line: 3, stage: 'shape', raw: '{"id":2,"ite' }]);
});

test('Parquet is read with the declared columns that its folders hold', async () => {
  const folder = join(newFolder(), 'orders [1]');
  const query = `select 1.0 as id, 2.5 as price, date '2024-01-31' as day, unnest(['a b', 'c']) as item`;
  await withDatabase((session) =>
    session.run(`copy (${query}) to ${literal(folder)} (format parquet, partition_by item)`),
  );
  const batches = (await Promise.all((await listInputs([folder])).map((file) => stageAll(file, [orders])))).flat();
  expect(batches.flatMap(({ accepted }) => accepted)).toEqual(
    ['a b', 'c'].map((item) => ({ id: 1, item, price: 2.5, day: '2024-01-31' })),
  );
  expect(batches[0]!.hash).not.toBe(batches[1]!.hash);
});

describe('URLs', () => {
  async function serve(listener: RequestListener): Promise<string> {
    const server = createServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return `http://127.0.0.1:${(server.address() as AddressInfo).port}/day%201.csv?token=secret`;
  }

  async function failureOf(listener: RequestListener): Promise<unknown> {
    const error: unknown = await stageAll(await serve(listener), [orders]).catch((caught: unknown) => caught);
    expect(String(error)).not.toContain('secret');
    return error;
  }

  test('a download is read like a file', async () => {
    const [batch] = await stageAll(await serve((_, response) => response.end(gzipSync('id\n1'))), [orders]);
    expect(batch).toMatchObject({ file: 'day 1.csv', rows: { accepted: 1 } });
  });

  test('a missing or oversized download is not worth another try', async () => {
    expect(await failureOf((_, response) => response.writeHead(404).end())).toBeInstanceOf(HeadraceError);
    vi.stubEnv('HEADRACE_MAX_INPUT_GB', '0.000001');
    expect(await failureOf((_, response) => void response.write('x'.repeat(2000)))).toBeInstanceOf(HeadraceError);
  });

  test.each<[string, RequestListener]>([
    ['a busy server', (_, response) => response.writeHead(503).end()],
    ['a silent server', (_, response) => void response.write('id\n1')],
    ['a broken connection', (_, response) => void response.write('id\n1', () => response.destroy())],
  ])('%s is a fault that may pass', async (_, listener) => {
    vi.stubEnv('HEADRACE_DOWNLOAD_TIMEOUT_SECONDS', '0.3');
    const error = await failureOf(listener);
    expect(error).not.toBeInstanceOf(HeadraceError);
    expect(String(error)).toContain('Could not download');
  });
});
