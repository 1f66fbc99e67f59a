import { randomUUID } from 'node:crypto';
import { createWriteStream, existsSync } from 'node:fs';
import { link, mkdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { pipeline as pipe } from 'node:stream/promises';
import { listInputs } from '../intake/inputs.js';
import type { Settings } from '../settings.js';
import { codeOf, UsageError } from '../support/errors.js';
import { inboxFolder } from './folders.js';

export async function listInbox(settings: Settings, pipeline: string): Promise<string[]> {
  const folder = inboxFolder(settings, pipeline);
  return existsSync(folder) ? listInputs([folder]) : [];
}

/** Tells one state of a file from a later one. */
export async function fileStamp(path: string): Promise<string | undefined> {
  const found = await stat(path).catch(() => undefined);
  return found && `${found.ino}:${found.size}:${found.mtimeMs}`;
}

/** Moves a file that has been dealt with to a hidden folder of the inbox, unless it has changed since it was read. */
export async function fileAway(
  settings: Settings,
  pipeline: string,
  path: string,
  stamp: string,
  shelf: string,
): Promise<void> {
  if ((await fileStamp(path)) !== stamp) return;
  const inbox = inboxFolder(settings, pipeline);
  const target = join(inbox, shelf, relative(inbox, path));
  await mkdir(dirname(target), { recursive: true });
  await rename(path, target);
}

function checkFileName(name: string): void {
  // A name that a folder listing would skip must not be taken either: the upload would never be read.
  if (/^[\p{L}\p{N}][^/\\\p{Cc}]*$/u.test(name) && Buffer.byteLength(name) <= 200) return;
  throw new UsageError(
    'The name must be a plain file name such as day1.csv: starting with a letter or digit, without slashes, and 200 bytes at most.',
  );
}

/** Streams a file into the inbox. A run sees it only once it is whole, and it never replaces a file that is waiting. */
export async function receiveFile(
  settings: Settings,
  pipeline: string,
  name: string,
  body: AsyncIterable<Buffer>,
): Promise<{ name: string; bytes: number }> {
  checkFileName(name);
  const inbox = inboxFolder(settings, pipeline);
  await mkdir(inbox, { recursive: true });
  const partial = join(inbox, `.upload-${randomUUID()}`);
  try {
    await pipe(body, createWriteStream(partial, { flush: true }));
    const { size } = await stat(partial);
    if (size === 0) throw new UsageError(`${name} is empty. Send the file's content as the body of the request.`);
    for (let copy = 1; ; copy++) {
      // The mark goes where it sorts after the first copy, since files are taken by name and the later one wins.
      const freeName = copy === 1 ? name : name.replace(/(\..*)?$/, (ending) => `~${copy}${ending}`);
      try {
        await link(partial, join(inbox, freeName));
        return { name: freeName, bytes: size };
      } catch (error) {
        if (codeOf(error) !== 'EEXIST') throw error;
      }
    }
  } finally {
    await rm(partial, { force: true });
  }
}
