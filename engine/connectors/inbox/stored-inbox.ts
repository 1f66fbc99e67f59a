import { randomUUID } from 'node:crypto';
import { basename, dirname, join } from 'node:path/posix';
import { Readable } from 'node:stream';
import { byName } from '../../parse/inputs.js';
import type { Storage } from '../../platform/storage/storage.js';
import type { Inbox, Upload, WaitingFile } from './types.js';
import { keyOfInput, storedInput } from './uploads.js';

/** An inbox in the lake's storage. Each upload has a folder of its own, named by its time, so that none replaces another. */
export class StoredInbox implements Inbox {
  private readonly folder: string;

  constructor(
    private readonly storage: Storage,
    pipeline: string,
  ) {
    this.folder = `.inbox/${pipeline}`;
  }

  async list(): Promise<WaitingFile[]> {
    const keys = (await this.storage.list(`${this.folder}/waiting`)).map(({ key }) => key).sort();
    return keys
      .sort((a, b) => byName(basename(a), basename(b)))
      .map((key) => ({ reference: storedInput(key), origin: `inbox/${basename(key)}`, isListed: false }));
  }

  stamp(input: string): Promise<string | undefined> {
    return Promise.resolve(keyOfInput(input)?.startsWith(`${this.folder}/`) ? 'unchanging' : undefined);
  }

  async archive(input: string, _: string, destination: string): Promise<void> {
    for (const { key } of await this.storage.list(dirname(keyOfInput(input)!))) {
      await this.storage.write(key.replace('/waiting/', `/${destination}/`), await this.storage.read(key));
      await this.storage.remove(key);
    }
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
