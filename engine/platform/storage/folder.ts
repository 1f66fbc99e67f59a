import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../support/errors.js';
import type { Storage, StoredFile } from './storage.js';

const unlessMissing = (error: Error): Promise<undefined> =>
  codeOf(error) === 'ENOENT' ? Promise.resolve(undefined) : Promise.reject(error);

export class FolderStorage implements Storage {
  readonly isRemote = false;

  constructor(readonly root: string) {}

  async adopt(path: string, key: string): Promise<void> {
    await mkdir(dirname(join(this.root, key)), { recursive: true });
    await rename(path, join(this.root, key)).catch((error: Error) =>
      codeOf(error) === 'EXDEV' ? this.write(key, createReadStream(path)) : Promise.reject(error),
    );
  }

  async write(key: string, body: Readable): Promise<void> {
    const partial = join(this.root, dirname(key), `.partial-${randomUUID()}`);
    await mkdir(dirname(partial), { recursive: true });
    try {
      await pipeline(body, createWriteStream(partial, { flush: true }));
      await rename(partial, join(this.root, key));
    } finally {
      await rm(partial, { force: true });
    }
  }

  read(key: string): Promise<Readable> {
    return Promise.resolve(createReadStream(join(this.root, key)));
  }

  async list(folder: string): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    for (const name of (await readdir(join(this.root, folder), { recursive: true }).catch(unlessMissing)) ?? []) {
      const key = join(folder, name);
      const found = await stat(join(this.root, key)).catch(unlessMissing);
      if (found?.isFile()) files.push({ key, bytes: found.size, modifiedAt: found.mtime });
    }
    return files;
  }

  remove(key: string): Promise<void> {
    return rm(join(this.root, key), { force: true });
  }

  removeFolder(folder: string): Promise<void> {
    return rm(join(this.root, folder), { recursive: true, force: true });
  }
}
