import { existsSync } from 'node:fs';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isS3 } from '../platform/storage/storage.js';
import { codeOf, HeadraceError } from '../platform/support/errors.js';
import { isUrl } from '../platform/support/urls.js';
import { requireNoTableAt } from './formats/table-formats.js';

const NOT_DATA = [
  /^(\.|~\$)/,
  /^(_SUCCESS|_temporary|_(common_|spark_)?metadata|_(started|committed)_.*|__MACOSX)$/,
  /^(thumbs\.db|desktop\.ini|(readme|licen[cs]e)(\.(md|txt))?)$/i,
  /(\.(crc|lock|tmp|part|crdownload)|~)$/i,
];

/** A path or URL with nothing at it. */
export class MissingInputError extends HeadraceError {}

/** Orders names as people do: day2 before day10. */
export const byName: (a: string, b: string) => number = new Intl.Collator('en', { numeric: true }).compare;

/** Whether a name in a folder or archive is a hidden, lock or marker file, or an unfinished download. */
export function isClutter(name: string): boolean {
  return NOT_DATA.some((pattern) => pattern.test(name));
}

/** Turns the faults of a path that the user can fix into a message, and leaves the others as they are. */
export function explainPathError(path: string, error: unknown): unknown {
  const code = codeOf(error);
  if (code === 'ENOENT' || code === 'ENOTDIR' || code === 'ELOOP') {
    return new MissingInputError(`There is no file or folder at ${path}. Check the path.`);
  }
  if (code === 'EISDIR') return new HeadraceError(`${path} is a folder. Name a file in it.`);
  if (code === 'EACCES' || code === 'EPERM') {
    return new HeadraceError(`${path} cannot be read: permission denied. Give this user read access to it.`);
  }
  return error;
}

/** Looks upwards, since a partition's folder, or the files that a shell's glob names, show nothing of their table. */
async function requireOutsideTables(start: string, checked: Set<string>): Promise<void> {
  for (let folder = start; !checked.has(folder); folder = dirname(folder)) {
    checked.add(folder);
    await requireNoTableAt(folder, (child) => readdir(join(folder, child)).catch(() => []));
  }
}

async function filesAt(path: string, ancestors: string[], checked: Set<string>): Promise<string[]> {
  try {
    const entry = await lstat(path);
    const found = entry.isSymbolicLink() ? await stat(path) : entry;
    if (found.isFile()) {
      if (ancestors.length === 0 || entry.isSymbolicLink())
        await requireOutsideTables(dirname(await realpath(path)), checked);
      return [path];
    }
    if (!found.isDirectory()) {
      if (ancestors.length > 0) return [];
      throw new HeadraceError(`${path} is a pipe or a device. Save its content to a file and send that.`);
    }
    // A link may lead back to a folder that is being listed.
    const folder = await realpath(path);
    if (ancestors.includes(folder)) return [];
    await requireOutsideTables(folder, checked);
    const files: string[][] = [];
    for (const name of (await readdir(path)).filter((entry) => !isClutter(entry)).sort(byName)) {
      files.push(await filesAt(join(path, name), [...ancestors, folder], checked));
    }
    return files.flat();
  } catch (error) {
    throw explainPathError(path, error);
  }
}

/** The files and URLs that `references` stand for, in order. A folder gives its files by name, at any depth. */
export async function listInputs(references: string[], keepMissing = false): Promise<string[]> {
  const inputs: string[][] = [];
  const checked = new Set<string>();
  for (const reference of references) {
    if (isS3(reference))
      throw new HeadraceError(`Only a run reads from S3. Download a file of ${reference}, and give its path.`);
    const standsAsGiven = isUrl(reference) || (keepMissing && !existsSync(reference));
    inputs.push(standsAsGiven ? [reference] : await filesAt(reference, [], checked));
  }
  return inputs.flat();
}
