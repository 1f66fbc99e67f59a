import { statSync } from 'node:fs';
import type { digestFile, Digests } from '../engine/intake/digests.js';
import { readSettings } from '../engine/settings.js';
import { isS3 } from '../engine/storage/storage.js';
import { bundledFile } from '../engine/support/package-root.js';
import { withPool, type ThreadPool } from '../engine/threads/pool.js';

/** Less than this is hashed sooner than a thread starts. */
const LARGE_BYTES = 50_000_000;

/** What is hashed of a packed file is its content. */
const isWorthHashing = (path: string): boolean =>
  !/\.(gz|zip|xlsx)$/i.test(path) && (statSync(path, { throwIfNoEntry: false })?.size ?? 0) >= LARGE_BYTES;

/** Begins ingest's first pass over large local files. It never fails: what is wrong with a file is for ingest to say. */
export async function earlyDigests(paths: string[], signal: AbortSignal): Promise<Digests | undefined> {
  try {
    const large = paths.filter(isWorthHashing);
    // With the lake on S3, a worker reads an uploaded copy.
    if (large.length === 0 || isS3(readSettings().lake)) return undefined;
    return await withPool(
      bundledFile('intake-thread'),
      signal,
      1,
      async (pool: ThreadPool<{ digestFile: typeof digestFile }>) => {
        const digests = await Promise.all(large.map((path) => pool.run('digestFile', path)));
        return Object.fromEntries(digests.flatMap((each) => Object.entries(each)));
      },
    );
  } catch {
    return undefined;
  }
}
