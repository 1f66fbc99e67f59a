import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

/** The per-user folder of downloaded binaries. */
export function cacheFolder(): string {
  const { HEADRACE_CACHE, XDG_CACHE_HOME } = process.env;
  if (HEADRACE_CACHE) return resolve(HEADRACE_CACHE);
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'headrace');
  return join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'headrace');
}

/**
 * The cached file or folder at `path`, made first if it is missing. `make` works in a scratch folder and returns the
 * path of its result, which is renamed into place: a killed or racing download never leaves half a binary.
 */
export async function cached(path: string, make: (scratch: string) => Promise<string>): Promise<string> {
  if (existsSync(path)) return path;
  await mkdir(dirname(path), { recursive: true });
  const scratch = await mkdtemp(join(dirname(path), '.partial-'));
  try {
    const made = await make(scratch);
    await rename(made, path).catch((error: unknown) => {
      if (!existsSync(path)) throw error;
    });
    return path;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
