import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { splitFile } from '../../engine/parse/formats/split.js';
import { newFolder, saved } from './harness.js';

test('parts are dated, near equal, and hold the header and each record byte for byte', async () => {
  const header = '\xef\xbb\xbfid,note\r\n';
  const records = Array.from({ length: 200_000 }, (_, id) => `${id},"caf\xe9\nau lait"\r\n`);
  const file = saved(Buffer.from(header + records.join(''), 'latin1'), 'all.csv');
  const parts = await splitFile(file, { parts: 3, firstDate: '2024-02-28', folder: join(newFolder(), 'days') });
  expect(parts.map(({ path, rows }) => [basename(path), rows])).toEqual([
    ['all_2024-02-28.csv', 66_667],
    ['all_2024-02-29.csv', 66_667],
    ['all_2024-03-01.csv', 66_666],
  ]);
  for (const { path, rows } of parts) {
    expect(readFileSync(path, 'latin1') === header + records.splice(0, rows).join('')).toBe(true);
  }
});

test('no file is overwritten, and no part is left from a refusal', async () => {
  const [file, folder] = [saved('id\n1\n2', 'all.csv'), newFolder()];
  writeFileSync(join(folder, 'all_2024-01-02.csv'), 'mine');
  await expect(splitFile(file, { parts: 2, firstDate: '2024-01-01', folder })).rejects.toThrow('exists already');
  await expect(splitFile(file, { parts: 3, firstDate: '2024-01-01', folder })).rejects.toThrow('too few');
  await expect(splitFile(file, { parts: 2, firstDate: '2024-02-30', folder })).rejects.toThrow('not a date');
  expect(readdirSync(folder)).toEqual(['all_2024-01-02.csv']);
});
