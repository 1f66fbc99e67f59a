import { randomUUID } from 'node:crypto';
import { existsSync, type Stats } from 'node:fs';
import { link, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { Readable } from 'node:stream';
import { listInputs, MissingInputError } from '../../parse/inputs.js';
import type { Settings } from '../../platform/settings.js';
import { FolderStorage } from '../../platform/storage/folder.js';
import { inboxFolder } from '../../lake/store/folders.js';
import { codeOf } from '../../platform/support/errors.js';
import type { InboxFile } from '../connector.js';
import type { Archive, Inbox, StagedFile, Upload, WaitingFile } from './types.js';

const statOf = (path: string): Promise<Stats | undefined> => stat(path).catch(() => undefined);
const stampOf = ({ ino, size, mtimeMs }: Stats): string => `${ino}:${size}:${mtimeMs}`;

/** A hidden file beside an upload, which holds the time of its arrival. */
const receiptOf = (path: string): string => join(dirname(path), `.arrived-${basename(path)}`);

/** A run may archive a file in the middle of the listing. Only a broken link is missing twice. */
async function pathsIn(root: string, missed?: string): Promise<string[]> {
  try {
    return existsSync(root) ? await listInputs([root]) : [];
  } catch (error) {
    if (error instanceof MissingInputError && error.message !== missed) return pathsIn(root, error.message);
    throw error;
  }
}

/** An inbox in the home, where users may also drop files by hand. */
export class FolderInbox implements Inbox {
  private readonly files: FolderStorage;

  constructor(settings: Settings, pipeline: string) {
    this.files = new FolderStorage(inboxFolder(settings, pipeline));
  }

  async list(): Promise<WaitingFile[]> {
    const { root } = this.files;
    const arrivals: (WaitingFile & { isUpload: boolean })[] = [];
    for (const path of await pathsIn(root)) {
      const found = await statOf(path);
      const uploadedAt = Number(await readFile(receiptOf(path), 'utf8').catch(() => ''));
      if (!found) continue;
      const file = { reference: path, origin: path, isListed: dirname(path) !== root, stamp: stampOf(found) };
      const arrivedAt = new Date(uploadedAt || found.ctimeMs);
      arrivals.push({ file, name: relative(root, path), bytes: found.size, arrivedAt, isUpload: uploadedAt > 0 });
    }
    // A copy writes a folder's files in any order, so those dropped by hand fill their places by name.
    const dropped = arrivals.filter(({ isUpload }) => !isUpload);
    return arrivals
      .sort((a, b) => +a.arrivedAt - +b.arrivedAt)
      .map((arrival) => (arrival.isUpload ? arrival : dropped.shift()!));
  }

  async staged(): Promise<StagedFile[]> {
    const { root } = this.files;
    const files: StagedFile[] = [];
    for (const id of await readdir(join(root, '.staged')).catch(() => [])) {
      // A run may archive it meanwhile.
      const [name] = await readdir(join(root, '.staged', id)).catch(() => []);
      if (!name) continue;
      const reference = join(root, '.staged', id, name);
      const found = await statOf(reference);
      if (!found) continue;
      const file = { reference, origin: join(root, name), isListed: false, stamp: stampOf(found) };
      files.push({ id, file, arrivedAt: found.mtime });
    }
    return files;
  }

  async isWaiting({ reference, stamp }: InboxFile): Promise<boolean> {
    const found = await statOf(reference);
    return found !== undefined && stampOf(found) === stamp;
  }

  async archive(file: InboxFile, to: Archive, from: Archive[] = []): Promise<void> {
    const key = relative(this.files.root, this.archived(file, to));
    if (await this.isWaiting(file)) {
      await rm(receiptOf(file.reference), { force: true });
      await this.files.adopt(file.reference, key);
      const folder = relative(this.files.root, dirname(file.reference));
      if (dirname(folder) === '.staged') await this.clear(folder);
    }
    for (const path of from.map((archive) => this.archived(file, archive)))
      if (existsSync(path)) await this.files.adopt(path, key);
  }

  archived({ reference }: InboxFile, archive: Archive): string {
    return join(this.files.root, archive, relative(this.files.root, reference).replace(/^\.staged/, ''));
  }

  clear(folder: string): Promise<void> {
    return this.files.removeFolder(folder);
  }

  async receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const hidden = `.upload-${randomUUID()}`;
    const path = join(this.files.root, hidden);
    try {
      await this.files.write(hidden, Readable.from(body));
      for (let copy = 1; ; copy++) {
        const freeName = copy === 1 ? name : name.replace(/(\..*)?$/, (ending) => `~${copy}${ending}`);
        try {
          await link(path, join(this.files.root, freeName));
          await writeFile(receiptOf(join(this.files.root, freeName)), String(Date.now()));
          return { name: freeName, bytes: (await stat(path)).size };
        } catch (error) {
          if (codeOf(error) !== 'EEXIST') throw error;
        }
      }
    } finally {
      await this.files.remove(hidden);
    }
  }

  async stage(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const id = randomUUID();
    const key = join('.staged', id, name);
    await this.files.write(key, Readable.from(body)).catch(async (error: unknown) => {
      await this.clear(dirname(key));
      throw error;
    });
    return { name, bytes: (await stat(join(this.files.root, key))).size, id };
  }
}
