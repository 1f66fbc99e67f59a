import { open, readdir } from 'node:fs/promises';
import { join } from 'node:path';

async function flush(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}

const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

/**
 * Runs `work`, then flushes to disk the files that appeared in `folders`. DuckDB leaves its files in the system's
 * cache, so after a power cut the catalog could otherwise name files that never reached the disk.
 */
export async function flushingNewFiles<T>(folders: string[], work: () => Promise<T>): Promise<T> {
  const before = await Promise.all(folders.map(namesIn));
  const result = await work();
  await Promise.all(
    folders.map(async (folder, index) => {
      const known = new Set(before[index]);
      const added = (await namesIn(folder)).filter((name) => !known.has(name));
      if (added.length === 0) return;
      await Promise.all(added.map((name) => flush(join(folder, name))));
      await flush(folder);
    }),
  );
  return result;
}
