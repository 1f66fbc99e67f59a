import { randomUUID } from 'node:crypto';
import { basename, dirname, join } from 'node:path/posix';
import { Readable } from 'node:stream';
import type { Storage } from '../../platform/storage/storage.js';
import type { InboxFile } from '../connector.js';
import type { Archive, Inbox, StagedFile, Upload, WaitingFile } from './types.js';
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

  list(): Promise<WaitingFile[]> {
    return this.filesIn('waiting');
  }

  async staged(): Promise<StagedFile[]> {
    return (await this.filesIn('.staged')).map((each) => ({ ...each, id: basename(dirname(each.file.reference)) }));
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
    return reference.replace(new RegExp(`${this.folder}/(waiting|\\.staged)/`), `${this.folder}/${archive}/`);
  }

  clear(folder: string): Promise<void> {
    return this.storage.removeFolder(join(this.folder, folder));
  }

  async receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    return { name, bytes: await this.write(`waiting/${Date.now()}-${randomUUID()}`, name, body) };
  }

  async stage(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const id = randomUUID();
    return { name, bytes: await this.write(`.staged/${id}`, name, body), id };
  }

  /** Gives its size. */
  private async write(folder: string, name: string, body: AsyncIterable<Buffer>): Promise<number> {
    await this.storage.write(join(this.folder, folder, name), Readable.from(body));
    return (await this.storage.list(join(this.folder, folder)))[0]?.bytes ?? 0;
  }

  private async filesIn(folder: string): Promise<WaitingFile[]> {
    const files = (await this.storage.list(join(this.folder, folder))).sort((a, b) => (a.key < b.key ? -1 : 1));
    return files.map(({ key, bytes, modifiedAt }) => ({
      file: { reference: storedInput(key), origin: `inbox/${basename(key)}`, isListed: false, stamp: 'unchanging' },
      name: basename(key),
      bytes,
      arrivedAt: modifiedAt,
    }));
  }
}
