import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path/posix';
import { Readable } from 'node:stream';
import type { Storage } from '../../platform/storage/storage.js';
import type { InboxFile } from '../connector.js';
import type { Archive, Inbox, Upload } from './types.js';
import { isStored, keyOfInput, storedInput } from './uploads.js';

/** An inbox in the lake's storage. Each upload has a folder of its own, named by its time, so that none replaces another. */
export class StoredInbox implements Inbox {
  private readonly folder: string;

  constructor(
    private readonly storage: Storage,
    pipeline: string,
  ) {
    this.folder = `.inbox/${pipeline}`;
  }

  async list(): Promise<InboxFile[]> {
    const keys = (await this.storage.list(`${this.folder}/waiting`)).map(({ key }) => key).sort();
    return keys.map((key) => ({
      reference: storedInput(key),
      origin: `inbox/${basename(key)}`,
      isListed: false,
      stamp: 'unchanging',
    }));
  }

  async isWaiting({ reference, stamp }: InboxFile): Promise<boolean> {
    return stamp !== undefined && isStored(this.storage, keyOfInput(reference)!);
  }

  async archive(file: InboxFile, to: Archive, from: Archive[] = []): Promise<void> {
    if (file.stamp === undefined) return;
    for (const reference of [file.reference, ...from.map((archive) => this.archived(file, archive))]) {
      const key = keyOfInput(reference)!;
      if (!(await isStored(this.storage, key))) continue;
      await this.storage.write(keyOfInput(this.archived(file, to))!, await this.storage.read(key));
      await this.storage.remove(key);
    }
  }

  archived({ reference }: InboxFile, archive: Archive): string {
    return reference.replace(`${this.folder}/waiting/`, `${this.folder}/${archive}/`);
  }

  clear(folder: string): Promise<void> {
    return this.storage.removeFolder(join(this.folder, folder));
  }

  async receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const folder = `${this.folder}/waiting/${Date.now()}-${randomUUID()}`;
    await this.storage.write(`${folder}/${name}`, Readable.from(body));
    return { name, bytes: (await this.storage.list(folder))[0]?.bytes ?? 0 };
  }
}
