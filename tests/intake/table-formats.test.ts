import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { listObjects } from '../../engine/connectors/files/s3-objects.js';
import { listInputs } from '../../engine/parse/inputs.js';
import { FolderWatch } from '../../engine/runs/watching/folder.js';
import { startS3 } from '../support/s3-server.js';
import { zipOf } from './archives.js';
import { newFolder, saved, stageAll } from './harness.js';
import { orders } from './sources.js';

const DATA = 'lake/orders/day=1/part-0.parquet';
let s3;

beforeAll(async () => {
  s3 = await startS3();
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
});
afterAll(() => s3.stop());

function folderOf(paths: string[]): string {
  const root = newFolder();
  for (const path of paths.map((name) => join(root, name))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, 'id\n1\n');
  }
  return root;
}

async function bucketOf(bucket: string, keys: string[]): Promise<string> {
  for (const path of [bucket, ...keys.map((key) => `${bucket}/${key}`)]) await s3.put(path);
  return `s3://${bucket}`;
}

describe.each([
  ['Delta', '_delta_log/00000000000000000000.json'],
  ['Hudi', '.hoodie/hoodie.properties'],
  ['Iceberg', 'metadata/00001-5f2c1e0a-7b1d-4c55-9a10-3e8f6d2b9c41.metadata.json'],
])('the files of a table of %s are refused', (format, log) => {
  const paths = [DATA, `lake/orders/${log}`];
  const places = ['lake', 'lake/orders', 'lake/orders/', 'lake/orders/day=1', DATA];
  const refusal = new RegExp(`/lake/orders is an? ${format}.* table.*Export its current rows`);

  test('in its folder, above it, inside it, through a link and in a watch', async () => {
    const root = folderOf(paths);
    for (const place of places) await expect(listInputs([join(root, place)])).rejects.toThrow(refusal);
    const linking = newFolder();
    symlinkSync(join(root, DATA), join(linking, 'part.parquet'));
    await expect(listInputs([linking])).rejects.toThrow(refusal);
    await expect(new FolderWatch(root, 0, new Map()).look()).rejects.toThrow(refusal);
  });

  test('in an archive', async () => {
    const archive = saved(zipOf(Object.fromEntries(paths.map((path) => [path, 'id\n1\n']))), 'lake.zip');
    await expect(stageAll(archive, [orders])).rejects.toThrow(refusal);
  });

  test('on S3', async () => {
    const bucket = await bucketOf(format.toLowerCase(), paths);
    for (const place of ['', ...places]) await expect(listObjects(`${bucket}/${place}`)).rejects.toThrow(refusal);
  });
});

test('a folder beside a table, or with a metadata folder of its own, is read', async () => {
  const plain = ['in/a.csv', 'in/metadata/a.metadata.json'];
  const paths = [...plain, 'orders/_delta_log/00000000000000000000.json'];
  const root = folderOf(paths);
  expect(await listInputs([join(root, 'in')])).toEqual(plain.map((path) => join(root, path)));
  expect(await listObjects(`${await bucketOf('plain', paths)}/in`)).toHaveLength(2);
});
