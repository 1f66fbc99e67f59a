import { existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { HeadraceError } from '../../platform/support/errors.js';

export interface Destination {
  path: string;
  /** A folder of `column=value` folders, rather than a file. */
  isPartitioned: boolean;
}

function holdsOnlyPartitions(folder: string): boolean {
  return readdirSync(folder, { withFileTypes: true }).every((entry) =>
    entry.isDirectory()
      ? entry.name.includes('=') && holdsOnlyPartitions(join(folder, entry.name))
      : /^data_\d+\.(csv|parquet)$/.test(entry.name),
  );
}

/** Even when asked to overwrite, a folder is replaced only if it holds nothing but an earlier export. */
export function requireWritable({ path, isPartitioned }: Destination, mayOverwrite: boolean): void {
  if (!existsSync(path)) return;
  const isFolder = statSync(path).isDirectory();
  if (isFolder && isPartitioned && readdirSync(path).length === 0) return;
  if (isFolder !== isPartitioned || (isFolder && !holdsOnlyPartitions(path)))
    throw new HeadraceError(
      `${path} exists, and is not an earlier export of this kind. Choose another place with --out.`,
    );
  if (!mayOverwrite)
    throw new HeadraceError(`${path} exists already. Replace it with --overwrite, or choose another place with --out.`);
}

/** Has `write` make the file or folder beside its place and then moves it there, so that none is seen half-written. */
export async function writeWhole(
  { path, isPartitioned }: Destination,
  write: (draft: string) => Promise<unknown>,
): Promise<void> {
  const parent = dirname(resolve(path));
  await mkdir(parent, { recursive: true });
  const scratch = await mkdtemp(join(parent, '.headrace-export-'));
  try {
    const draft = join(scratch, 'draft');
    if (isPartitioned) await mkdir(draft);
    await write(draft);
    if (isPartitioned && existsSync(path)) await rename(path, join(scratch, 'replaced'));
    await rename(draft, path);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
