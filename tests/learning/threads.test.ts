import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { sharedMemory } from '../../engine/platform/kernels/kernels.js';
import { bundledFile } from '../../engine/platform/support/package-root.js';
import { withPool } from '../../engine/platform/threads/pool.js';

const folder = mkdtempSync(join(tmpdir(), 'headrace-test-'));
const file = join(folder, 'thread.mjs');
writeFileSync(
  file,
  `export default {
    spin(memory) { Atomics.store(new Int32Array(memory.buffer), 0, 7); for (;;); },
    fail(message) { throw new Error(message); },
  };`,
);
afterAll(() => rmSync(folder, { recursive: true }));

test('a thread shares WebAssembly memory, and cancelling ends running, waiting and later tasks', async () => {
  const controller = new AbortController();
  const memory = sharedMemory(4);
  await withPool(file, controller.signal, 1, async (pool) => {
    const tasks = [pool.run('spin', memory), pool.run('spin', memory)];
    await expect.poll(() => Atomics.load(new Int32Array(memory.buffer), 0), { timeout: 20_000 }).toBe(7);
    controller.abort(new Error('cancelled'));
    for (const task of [...tasks, pool.run('spin', memory)]) await expect(task).rejects.toThrow('cancelled');
  });
});

test.each([
  ['a task throws', file, 'no luck'],
  ['its thread cannot start', join(folder, 'missing.mjs'), 'missing.mjs'],
])('the caller gets the error when %s', async (_, path, message) => {
  const failing = withPool(path, new AbortController().signal, 2, (pool) => pool.run('fail', 'no luck'));
  await expect(failing).rejects.toThrow(message);
});

test.each(['thread', 'intake-thread'])(
  '%s loads no native module, which would abort the process if it were ended meanwhile',
  (name) => {
    const script = `const tasks = await import(${JSON.stringify(bundledFile(name))}); console.log(Object.keys(tasks.default).length > 0)`;
    expect(
      execFileSync(process.execPath, ['--no-addons', '--input-type=module', '-e', script], { encoding: 'utf8' }),
    ).toBe('true\n');
  },
);
