import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { digestFile, stampOf } from '../../engine/intake/digests.js';
import { readInput } from '../../engine/intake/read-input.js';
import { newFolder, saved, withDatabase } from './harness.js';
import { orders } from './sources.js';

const hashOf = (path, digests) =>
  withDatabase(async (session) => {
    const context = { session, settings: {}, sources: [orders], scratch: newFolder(), pipeline: 'shop', warn() {} };
    for await (const { hash } of readInput(path, context, digests)) return hash;
  });

test('a hash that was made ahead is the one that ingest makes, and is used only while the file is unchanged', async () => {
  const path = saved('id,item\n1,a\n');
  expect(digestFile(path)).toEqual({});
  await sleep(2100);
  const digests = digestFile(path);
  expect(Object.values(digests)).toEqual([await hashOf(path)]);
  expect(await hashOf(path, { [stampOf(path)]: 'given' })).toBe('given');

  const { atime, mtime } = statSync(path);
  writeFileSync(path, 'id,item\n2,b\n');
  utimesSync(path, atime, mtime);
  expect(Object.values(digests)).not.toContain(await hashOf(path, digests));
});
