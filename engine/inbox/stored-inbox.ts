import { randomUUID } from 'node:crypto';
import { basename, dirname } from 'node:path/posix';
import { Readable } from 'node:stream';
import type { Storage } from '../storage/storage.js';
import type { Inbox, Upload } from './inbox.js';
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

  async list(): Promise<string[]> {
    const keys = (await this.storage.list(`${this.folder}/waiting`)).map(({ key }) => key).sort();
    return keys.sort((a, b) => basename(a).localeCompare(basename(b), 'en', { numeric: true })).map(storedInput);
  }

  stamp(input: string): Promise<string | undefined> {
    return Promise.resolve(keyOfInput(input)?.startsWith(`${this.folder}/`) ? 'unchanging' : undefined);
  }

  async fileAway(input: string, _: string, shelf: string): Promise<void> {
    for (const { key } of await this.storage.list(dirname(keyOfInput(input)!))) {
      await this.storage.write(key.replace('/waiting/', `/${shelf}/`), await this.storage.read(key));
      await this.storage.remove(key);
    }
  }

  async receive(name: string, body: AsyncIterable<Buffer>): Promise<Upload> {
    const folder = `${this.folder}/waiting/${Date.now()}-${randomUUID()}`;
    await this.storage.write(`${folder}/${name}`, Readable.from(body));
    return { name, bytes: (await this.storage.list(folder))[0]?.bytes ?? 0 };
  }
}
